"""What a ranking keeps of its fits."""

import smilefit
from smilefit.calibration.comparison import rank, ranking_entry
from tests.calibration.samples import DAX, has_warning


def test_only_an_entry_with_alternatives_points_to_them():
    fit = smilefit.calibrate("merton", **DAX)
    (whole,) = rank([smilefit.RankedFit.of(fit)], []).ranking
    (bare,) = rank([ranking_entry(fit)], []).ranking
    assert has_warning(whole, "apart: see alternatives")
    assert has_warning(bare, "apart: its own fit lists them")
