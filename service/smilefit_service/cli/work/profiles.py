"""`smilefit profiles` and `smilefit read`."""

from importlib.resources import files
from pathlib import Path

from smilefit.base.errors import InputError, suggestion
from smilefit.base.validation import validated
from smilefit.display.frames import by_column
from smilefit.display.summary import Block, Outline, Summarised, block_of, counted, notes
from smilefit.quotes import QuoteFileOptions, QuoteSet, read_quote_file
from smilefit.quotes.positions import PositionFile, PositionFileOptions, read_positions
from smilefit.quotes.profiles import PROFILES
from smilefit.quotes.results import columns_understood
from smilefit_service.cli import inputs
from smilefit_service.cli.flags import Body
from smilefit_service.cli.output import Output, remark

_SHOWN = {"underlying", "type", "strike", "expiry", "maturity", "exercise", "quantity"}


class _Positions(Summarised):
    def __init__(self, found: PositionFile) -> None:
        self._found = found

    def _outline(self, whole: bool) -> Outline:
        found = self._found
        rows = (each.model_dump(mode="json", include=_SHOWN) for each in found.positions)
        table = block_of(
            by_column({k: v for k, v in row.items() if v is not None} for row in rows), whole
        )
        title, assumed = counted(len(found.positions), "position"), found.assumptions
        return Outline(title, [], [table], found.notices, notes("Assumed", assumed, whole))


def run_reading(
    path: Path, fields: Body, has_positions: bool, save_to: Path | None, output: Output
) -> None:
    data = inputs.read_file(path)
    if save_to and save_to.resolve() == path.resolve():
        raise InputError(f"--save-profile would overwrite {path}: give another name")
    found: QuoteSet | PositionFile
    if has_positions:
        found = read_positions(data, validated(PositionFileOptions, fields))
    else:
        found = read_quote_file(data, inputs.name_of(path), validated(QuoteFileOptions, fields))
    remark([f"Profile: {found.profile or 'none'}", columns_understood(found.columns)])
    if save_to:
        try:
            save_to.write_text(found.saved_profile or "", "utf-8")
        except OSError as error:
            raise InputError(f"cannot write {save_to}: {error.strerror}") from None
    output.show(found, found if isinstance(found, QuoteSet) else _Positions(found))


def show_profiles(name: str | None) -> None:
    if name is None:
        rows = [[each.name, each.reads or "both", each.description] for each in PROFILES.values()]
        print(Block(["Profile", "Reads", "Of"], rows).text())
    elif name in PROFILES:
        print(files("smilefit").joinpath(f"data/profiles/{name}.toml").read_text("utf-8"), end="")
    else:
        raise InputError(f"there is no profile {name!r}: {suggestion(name, PROFILES)}")
