"""Reads every file in a folder, calibrates Heston and Bates to it, and prints a Markdown table.

python -m benchmarks.quote_files FOLDER [--given PART_OF_NAME '{"valuation_date": "2026-01-30"}']...
"""

import argparse
import json
import time
from pathlib import Path

from smilefit.base.errors import InputError
from smilefit.calibration.request import CalibrationRequest
from smilefit.calibration.run import calibrate
from smilefit.quotes import QuoteFileOptions, QuoteSet, read_quote_file

MODELS = ("heston", "bates")
HEADER = (
    *("File", "Given", "Read", "Kept", "Expiries", "Spot", "First and last forward"),
    *("Reading", "Heston RMSE", "Bates RMSE"),
)


def fit(quotes: QuoteSet, model: str) -> str:
    start = time.process_time()
    result = calibrate(CalibrationRequest(model=model, market=quotes.market, quotes=quotes.quotes))
    return f"{result.fit.iv_rmse:.4f} in {time.process_time() - start:.1f} s"


def describe(path: Path, given: dict[str, object]) -> list[str]:
    cells = [path.name, ", ".join(given) or "nothing"]
    data, start = path.read_bytes(), time.process_time()
    try:
        quotes = read_quote_file(data, path.name, QuoteFileOptions.model_validate(given))
    except InputError as refusal:
        return [*cells, f"refused ({refusal.field}): {refusal}"]
    seconds = time.process_time() - start
    forwards = [point.forward for point in quotes.market.forwards or ()]
    return [
        *cells,
        *(f"{count:,}" for count in (quotes.read, quotes.kept, len(forwards))),
        f"{quotes.market.spot:.2f}",
        f"{forwards[0]:.2f}, {forwards[-1]:.2f}",
        f"{seconds:.2f} s",
        *(fit(quotes, model) for model in MODELS),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description="Times are processor seconds.")
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--given",
        nargs=2,
        action="append",
        default=[],
        metavar=("PART_OF_NAME", "JSON"),
        help="fields for the files whose name contains this text",
    )
    arguments = parser.parse_args()
    print(f"| {' | '.join(HEADER)} |\n{'|---' * len(HEADER)}|")
    for path in sorted(arguments.folder.iterdir()):
        if path.is_file() and path.suffix != ".md":
            given: dict[str, object] = {}
            for part, text in arguments.given:
                given |= json.loads(text) if part in path.name else {}
            print(f"| {' | '.join(describe(path, given))} |", flush=True)


if __name__ == "__main__":
    main()
