"""One underlying, and a type for every price."""

import re
from collections import Counter

import numpy as np

from smilefit.quotes.cells.distinct import distinct
from smilefit.quotes.cells.symbols import option_sign
from smilefit.quotes.chain.raw_options import Objects
from smilefit.quotes.files.sheet import is_missing
from smilefit.quotes.meaning.draft import Draft, filled_down
from smilefit.quotes.messages import MissingFieldError, listed, shown
from smilefit.quotes.profiles import US


def select_underlying(draft: Draft) -> str | None:
    """Drop the options on other underlyings, and name the one that is left."""
    classes = distinct(draft.root)
    owners = owners_of(draft)
    counts = Counter(filter(None, owners))
    chosen = _choose(draft, counts)
    if len(counts) > 1:
        # A row without a name belongs to the chosen one only if the others are strays.
        is_shared = counts.most_common(2)[1][1] > 1
        draft.drop((owners != chosen) & (is_shared | (owners != "")), "other_underlying")
    # After a split or a merger, AAPL1 delivers something else than AAPL does.
    if chosen in classes.values:
        adjusted = {f"{chosen}{digit}" for digit in "123456789"}
        draft.drop(classes.map(adjusted.__contains__, bool), "adjusted")
    draft.on_futures = chosen in (*US.futures_roots, *draft.venue.futures_roots)
    if draft.on_futures:
        message = (
            f"{chosen} options are on a different future for each expiry, not on one underlying"
        )
        draft.trail.notice("options_on_futures", message, field=None)
    return draft.request.underlying or chosen


def owners_of(draft: Draft) -> Objects:
    """Each option's underlying, or ""."""
    written = draft.texts("underlying")
    if draft.has("underlying"):
        written[:] = filled_down(written.tolist())
    if len(set(written) - {""}) < 2 and any(draft.root):
        roots = np.where(draft.root == "", written, draft.root)
        written = written if _are_classes_of_one(draft, set(roots), written) else roots
    texts = distinct(written)
    names = {text: draft.venue.index_of(text) or plain_name(text) for text in texts.values}
    if not any(draft.root):
        # Where no ABC stands beside them, ABC3 and ABC4 are classes of shares, as in Brazil.
        alike = Counter(names.values())
        names = {
            text: text if text[:-1] == name and name not in names and alike[name] > 1 else name
            for text, name in names.items()
        }
    return texts.map(names.__getitem__)


def _are_classes_of_one(draft: Draft, roots: set[str], written: Objects) -> bool:
    """Until 2010 one underlying needed several roots. Each row's name or spot gives that away."""
    if len(set(map(plain_name, roots)) - {""}) < 2 or not draft.has("root"):
        return False
    by_role = draft.columns.by_role
    if "underlying" in by_role and not by_role["underlying"].origin and all(written):
        return True
    spots = by_role.get("spot") or by_role.get("underlying_price")
    return bool(spots and not spots.origin and len(set(spots.cells)) == 1)


def plain_name(text: str) -> str:
    name = re.sub(r"^(I:|[$^._])|( [A-Z]{2})? (INDEX|EQUITY)$|(?<=[A-Z]{2})\d$|\.$", "", text)
    is_name = name.isprintable() and not is_missing(name)
    return (US.index_of(name) or name)[:100] if is_name else ""


def _choose(draft: Draft, counts: Counter[str]) -> str | None:
    wanted = draft.request.underlying
    if len(counts) < 2:
        return next(iter(counts), None)
    for name in (wanted.upper(), plain_name(wanted.upper())) if wanted else ():
        if name in counts:
            return name
    (usual, _), (_, runner_up) = counts.most_common(2)
    if runner_up == 1 and counts[usual] > 5 * (len(counts) - 1):
        message = f"Stray rows that are not on {shown(usual)} were dropped"
        draft.trail.notice("stray_rows_dropped", message, field="underlying", kept=usual)
        return usual
    asked = f", and {shown(wanted)} is none of them" if wanted else ""
    raise MissingFieldError(
        f"the file has options on {len(counts)} underlyings{asked}: give underlying, as one of "
        f"{listed(name for name, _ in counts.most_common())}",
        field="underlying",
        code="unknown_name" if wanted else None,
    )


def settle_types(draft: Draft) -> None:
    """Give the caller's type to a file that has at most one of its own."""
    present = set(draft.sign[draft.live].tolist()) - {0}
    if draft.request.type and len(present) < 2:
        wanted = option_sign(draft.request.type)
        if present == {-wanted}:
            message = f"type is '{draft.request.type}', although the file says the opposite"
            draft.trail.notice("type_contradicted", message, field="type")
        draft.sign[:] = wanted
    elif not present and not draft.quotes_vols:
        raise MissingFieldError(
            "the file has prices, but does not say whether of calls or of puts: give type, "
            "'call' or 'put', or else give columns, to name the one that tells",
            field="type",
        )
    if not draft.quotes_vols:
        draft.drop(draft.sign == 0, "unreadable")
