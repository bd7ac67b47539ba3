"""What tells one job from another in a list, filled in for old jobs from their requests."""

import hashlib
import json
import zlib
from collections import defaultdict
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

LABELS = ("filename", "valuation_date", "method", "objective", "term_structure")
FITS = "SELECT id FROM jobs WHERE kind IN ('calibration', 'comparison') AND stage <> 'refused'"
REQUEST = "SELECT body, packed, quote_set FROM job_requests WHERE job_id = :id"
KEPT = "SELECT lines FROM quote_lists WHERE quote_set = :id AND reason = ''"


def upgrade() -> None:
    for name in LABELS:
        op.add_column("jobs", sa.Column(name, sa.Text))
    label_fits(op.get_bind())
    for name in LABELS:
        op.execute(f"""
            UPDATE jobs SET {name} = (SELECT {name} FROM jobs AS whole WHERE whole.id = jobs.parent)
            WHERE parent IS NOT NULL AND item IS NULL
        """)
        op.execute(f"""
            UPDATE jobs SET {name} = (
                SELECT min({name}) FROM jobs AS part WHERE part.parent = jobs.id
                HAVING min({name}) = max({name})
            ) WHERE kind = 'batch'
        """)


def label_fits(connection: sa.Connection) -> None:
    """One request at a time, since each may be megabytes."""
    by_id, by_content = filenames(connection)
    settings = ", ".join(f"{name} = :{name}" for name in LABELS)
    for job_id in connection.execute(sa.text(FITS)).scalars().all():
        row = connection.execute(sa.text(REQUEST), {"id": job_id}).first()
        if row is None:
            continue
        packed = row.packed and zlib.decompress(bytes(row.packed).partition(b"\n")[2])
        request = json.loads(packed or row.body)
        market = request.get("market", {})
        # Release 0.1.0 kept a copy of the quote set, and not its id.
        alike = by_content.get(content(market, request.get("quotes", [])), set())
        labels = {
            "filename": by_id.get(row.quote_set) or (min(alike) if len(alike) == 1 else None),
            "valuation_date": market.get("valuation_date"),
            "method": request.get("method"),
            "objective": request.get("objective"),
            "term_structure": request.get("term_structure", "none"),
        }
        update = sa.text(f"UPDATE jobs SET {settings} WHERE id = :id")
        connection.execute(update, labels | {"id": job_id})


def filenames(connection: sa.Connection) -> tuple[dict[str, str], dict[bytes, set[str]]]:
    by_id, by_content = {}, defaultdict(set)
    for set_id in connection.execute(sa.text("SELECT id FROM quote_sets")).scalars().all():
        query = sa.text("SELECT summary FROM quote_sets WHERE id = :id")
        summary = json.loads(connection.execute(query, {"id": set_id}).scalar_one())
        lines = connection.execute(sa.text(KEPT), {"id": set_id}).scalar()
        by_id[set_id] = summary["filename"]
        if lines and summary["filename"]:
            quotes = [json.loads(line) for line in lines.splitlines()]
            by_content[content(summary["market"], quotes)].add(summary["filename"])
    return by_id, by_content


def content(market: dict[str, Any], quotes: list[dict[str, Any]]) -> bytes:
    numbers = ("strike", "maturity", "price", "implied_vol", "bid", "ask")
    rows = [[quote.get(name) for name in numbers] for quote in quotes]
    whole = [market.get("spot"), market.get("valuation_date"), rows]
    return hashlib.sha256(json.dumps(whole).encode()).digest()
