"""Finds the table of positions in a file, and what each of its columns holds."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product, zip_longest

from smilefit.quotes.cells.headers import meaning_of, squashed
from smilefit.quotes.cells.symbols import option_sign, parse_symbol
from smilefit.quotes.contracts import CALL, PUT
from smilefit.quotes.files.sheet import Cell, Sheet, is_missing, sample
from smilefit.quotes.messages import MissingFieldError, bad_table, listed, too_wide

# Best first. Other roles have the names that they have in a quote file.
_NAMES = [
    (role, re.compile(form))
    for role, form in (
        ("quantity", "(?:net|open|signed)?(?:quantity|qty)(?:held)?|qtyquantity"),
        ("quantity", "(?:net|open)?(?:position|pos)(?:size|qty|quantity)?|holding"),
        ("quantity", "(?:n|no|num|number)?(?:of)?(?:contracts|lots|units|options)|size|shares"),
        ("quantity", "anzahl|menge|stuck(?:zahl)?|bestand|quantite|cantidad|quantita"),
        ("id", "(?:position|pos|trade|deal)(?:id|ref|no|number)|id|ref|reference"),
        ("multiplier", "(?:contract)?mult(?:iplier)?|(?:contract|lot)size|kontraktgrosse"),
        ("side", "b(?:uy)?(?:or)?s(?:ell)?|l(?:ong)?(?:or)?s(?:hort)?|direction|action|side"),
        ("side", "richtung|kaufverkauf|sens|achatvente"),
        ("model", "modell?"),
        ("term_structure", "termstructure"),
        ("calibration", "calibration(?:id)?"),
        ("underlying", "underlying|underlier|basiswert|sousjacent|subyacente|stock|asset"),
        ("symbol", "(?:financial)?instrument|(?:instrument|security)description|product"),
    )
]
_AS_FOR_QUOTES = {
    *("underlying", "root", "symbol"),
    *("type", "strike", "expiry", "maturity", "exercise"),
}
_SIDES = {
    **dict.fromkeys(("b", "buy", "bot", "bought", "l", "long", "bto", "buytoopen"), 1),
    **dict.fromkeys(("s", "sell", "sld", "sold", "short", "written", "sto", "selltoopen"), -1),
}
_STOCK = re.compile(r"stocks?|stk|shares?|equity|etf|underlying|spot|aktie")
_DIGITAL = re.compile(r"digital|binary")


def side_of(cell: Cell) -> int:
    """1 for long, −1 for short, 0 for any other word."""
    return _SIDES.get(squashed(cell), 0)


def type_of(cell: Cell) -> str | None:
    word = squashed(cell)
    if _STOCK.fullmatch(word):
        return "stock"
    plain, is_digital = _DIGITAL.subn("", word)
    kind = {CALL: "call", PUT: "put"}.get(option_sign(plain if is_digital else cell))
    return kind and "digital_" * bool(is_digital) + kind


def role_of(header: Cell) -> tuple[int, str] | None:
    """The rank and the role of a column's name."""
    name = squashed(re.sub(r"(?<=\w) ?\(.*\)", "", str(header)))
    for rank, (role, form) in enumerate(_NAMES):
        if form.fullmatch(name):
            return rank, role
    meaning = meaning_of(header)
    if meaning and meaning.role in _AS_FOR_QUOTES and not meaning.sign:
        return len(_NAMES) + meaning.rank, meaning.role
    return None


@dataclass(frozen=True)
class Columns:
    """By role: the column's name, and its cells with "" where there is none."""

    sheet: Sheet
    lines: list[int]
    names: dict[str, str]
    cells: dict[str, Sequence[Cell]]


def find_columns(sheets: list[Sheet]) -> Columns:
    found = [(sheet, place) for sheet in sheets if (place := _header_place(sheet)) is not None]
    if not found:
        widest = max(sheets[0].top, key=lambda row: len(row) - row.count(""))
        raise bad_table(
            "the file has no header that names a quantity, and an underlying or a symbol; its "
            f"widest row has {listed(filter(None, widest))}. Name the columns underlying, type, "
            "strike, expiry and quantity"
        )
    if len(found) > 1:
        names = listed(sheet.name or "unnamed" for sheet, _ in found)
        raise MissingFieldError(f"the sheets {names} all hold positions: give sheet", field="sheet")
    return _columns(*found[0])


def _header_place(sheet: Sheet) -> int | None:
    for place, row in enumerate(sheet.top):
        roles = {found[1] for cell in row if (found := role_of(cell))}
        if "quantity" in roles and roles & {"underlying", "root", "symbol"}:
            return place
    return None


def _columns(sheet: Sheet, place: int) -> Columns:
    header = sheet.rows[place]
    body = [n for n in range(place + 1, len(sheet.rows)) if sheet.rows[n] != header]
    if not body:
        raise bad_table("the file has a header and no positions under it")
    lines, rows = [sheet.lines[n] for n in body], [sheet.rows[n] for n in body]
    for row, line in zip(rows, lines, strict=True):
        if any(row[len(header) :]):
            raise too_wide(line)
    candidates = sorted(
        (found, index, str(name), ["" if is_missing(cell) else cell for cell in cells])
        for index, (name, *cells) in enumerate(zip_longest(header, *rows, fillvalue=""))
        if (found := role_of(name))
    )
    names: dict[str, str] = {}
    columns: dict[str, Sequence[Cell]] = {}
    # Type, Side and Symbol each name several things, so there the cells choose.
    chosen_by: dict[str, tuple[list[str], Callable[[Cell], object]]] = {
        "option": (["symbol", "id"], parse_symbol),
        "side": (["side", "type", "quantity"], side_of),
        "type": (["type", "side"], lambda cell: type_of(cell) not in (None, "stock")),
    }
    for role, (among, test) in chosen_by.items():
        for wanted, ((_, own), _, name, cells) in product(among, candidates):
            if own == wanted and role not in names and any(map(test, dict.fromkeys(cells))):
                names[role], columns[role] = name, cells
    for (_, role), _, name, cells in candidates:
        is_taken = role != "symbol" and name in (names.get("side"), names.get("type"))
        if role not in names and not is_taken and sample(cells):
            names[role], columns[role] = name, cells
    return Columns(sheet, lines, names, columns)
