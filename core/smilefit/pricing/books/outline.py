"""What is shown of a priced book, and of its explanation."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from smilefit.display.frames import flattened
from smilefit.display.summary import Block, Outline, counted, notes, number

if TYPE_CHECKING:
    from smilefit.pricing.books.explanation import Explanation
    from smilefit.pricing.books.request import BookResult, Position, UsedFit

PARTS = ("pnl", "delta", "gamma", "vega", "theta", "carry", "unexplained")
_MONEY = "z,.2f"


def book_outline(book: "BookResult", whole: bool) -> Outline:
    totals = {name: flattened(total) for name, total in book.totals.items()}
    fields = dict.fromkeys(field for total in totals.values() for field in total)
    tenors = [field for field in fields if field.startswith("vega_by_tenor.")]
    greeks = [field for field in fields if field not in ("value", "complete", *tenors)]

    def amounts(row: dict[str, Any]) -> list[str]:
        return [number(row.get("value"), _MONEY), *(number(row.get(name)) for name in greeks)]

    headers, lines = [">Value", *(f">{name}" for name in greeks)], []
    marks = {name: "incomplete" * (not total["complete"]) for name, total in totals.items()}
    rows = [[name, *amounts(total), marks[name]] for name, total in totals.items()]
    vegas = [
        [name, *(number(total[each], _MONEY) for each in tenors)] for name, total in totals.items()
    ]
    by_tenor = Block(
        ["Vega", *(f">{each.partition('.')[2]}" for each in tenors)], vegas * bool(tenors)
    )
    blocks = [Block(["Total", *headers, ""], rows), by_tenor, _scenarios(book)]
    labels = _labels(book.positions)
    if whole:
        held = book._positions
        terms = ["Underlying", "Type", ">Strike", ">Due", ">Quantity"] if held else []
        rows = [
            [labels[n], *(_terms(held[n]) if held else []), number(row.get("price")), *amounts(row)]
            for n, row in enumerate(map(flattened, book.positions))
        ]
        blocks = [Block(["Id", *terms, ">Price", *headers], rows), *blocks, _fits(book)]
        lines.append("A position's price and Greeks are for one option")
        if book.as_of and any(fit.calibration for fit in book.fits):
            lines.append(f"To price from these fits again, give as_of {book.as_of.isoformat()}")
    title = f"A book of {counted(len(labels), 'position')}"
    return Outline(title, lines, blocks, book.notices, _errors(book.positions, whole))


def explanation_outline(result: "Explanation", whole: bool) -> Outline:
    def amounts(row: Mapping[str, Any]) -> list[str]:
        return [number(row.get(name), _MONEY) for name in PARTS]

    headers, labels = [f">{name}" for name in PARTS], _labels(result.positions)
    totals = [
        [name, *amounts(own), "incomplete" * (not own["complete"])]
        for name, own in result.totals.items()
    ]
    blocks = [Block(["Total", *headers, ""], totals)]
    if whole:
        rows = [
            [label, *amounts(row), row.get("status", "").replace("held", "")]
            for label, row in zip(labels, result.positions, strict=True)
        ]
        fits = [
            [
                fit.underlying,
                fit.side,
                str(fit.valuation_date),
                number(fit.spot, ".10g"),
                _source(fit),
            ]
            for fit in result.fits
        ]
        blocks = [
            Block(["Id", *headers, ""], rows),
            *blocks,
            Block(["Fit", "", "Of", ">Spot", "Model"], fits),
        ]
    title = f"Profit and loss of {counted(len(labels), 'position')}"
    return Outline(title, [], blocks, result.notices, _errors(result.positions, whole))


def _labels(positions: Sequence[Mapping[str, Any]]) -> list[str]:
    return [str(place if row["id"] is None else row["id"]) for place, row in enumerate(positions)]


def _errors(positions: Sequence[Mapping[str, Any]], whole: bool) -> list[str]:
    rows = zip(_labels(positions), positions, strict=True)
    return notes(
        "Not priced", [f"{label}: {x['error']}" for label, x in rows if "error" in x], whole
    )


def _source(fit: "UsedFit") -> str:
    return "marks over " * (fit.priced_from == "marks") + fit.model


def _terms(position: "Position") -> list[str]:
    kind = f"American {position.type}" if position.exercise == "american" else position.type
    due = str(position.expiry or number(position.maturity))
    strike, quantity = number(position.strike, ".10g"), number(position.quantity, ",.10g")
    return [position.underlying, kind, strike, due, quantity]


def _scenarios(book: "BookResult") -> Block:
    """A row for each spot shift, since those are the most, and a column for each vol shift."""
    vols = sorted({scenario.vol_shift for scenario in book.scenarios})
    lines: dict[tuple[bool, float, float], dict[float, dict[str, float | None]]] = {}
    for each in book.scenarios:
        lines.setdefault((each.smile != "moves", each.days, each.spot_shift), {})[
            each.vol_shift
        ] = each.pnl
    names = list(book.totals)
    groups = [(name, [name]) for name in names] + [("All, in one currency", names)] * (
        len(names) > 1
    )
    return Block(
        ["Profit and loss", ">Days", ">Spot", *(f">Vol {100 * vol:+g} pts" for vol in vols)],
        [
            [
                title
                + ", sticky strike" * is_sticky
                + " (incomplete)" * (not all(book.totals[name]["complete"] for name in own)),
                f"{days:g}",
                f"{100 * spot:+g}%",
                *(_sum(line[vol], own) if vol in line else "" for vol in vols),
            ]
            for title, own in groups
            for (is_sticky, days, spot), line in sorted(lines.items())
        ],
    )


def _sum(pnl: dict[str, float | None], names: Sequence[str]) -> str:
    known = [own for name in names if (own := pnl[name]) is not None]
    return number(sum(known) if len(known) == len(names) else None, _MONEY)


def _fits(book: "BookResult") -> Block:
    return Block(
        ["Fit", "Model", "Paces", "Fitted to", "Priced on", ">Spot", "Calibration"],
        [
            [
                fit.underlying,
                _source(fit),
                fit.term_structure,
            ]
            + [str(day or "-") for day in (fit.valuation_date, fit.priced_on)]
            + [number(fit.spot, ".10g"), fit.calibration or "-"]
            for fit in book.fits
        ],
    )
