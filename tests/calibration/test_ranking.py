"""What a ranking keeps of its fits."""

import smilefit
from smilefit.calibration.comparison import rank
from smilefit.calibration.result import FailedFit
from tests.calibration.samples import DAX
from tests.notices import codes_of, refused


def test_an_entry_has_the_notices_of_its_fit():
    fit = smilefit.calibrate("merton", **DAX)
    (entry,) = rank([smilefit.RankedFit.of(fit)], []).ranking
    assert "rival_fits" in codes_of(entry)
    assert (entry.notices, entry.warnings) == (fit.notices, fit.warnings)


def test_failures_alone_make_no_ranking():
    stored = FailedFit.model_validate({"model": "heston", "error": "cancelled"})
    assert stored.error_code is None
    with refused("no_fit_found"):
        rank([], [stored])
