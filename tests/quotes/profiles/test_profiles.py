"""Profiles that users write, and those that a reading saves."""

import tomllib
from datetime import date, datetime

import pytest

import smilefit
from smilefit.quotes.profiles import PROFILES
from smilefit.quotes.profiles.venues import Venue
from smilefit.quotes.reader import QuoteFile
from tests.notices import codes_of, notice_of, refused
from tests.quotes.chains import (
    OPTIONS,
    SPOT,
    TODAY,
    as_csv,
    as_json,
    assert_is_the_chain,
    black,
    plain_rows,
    read,
    with_columns,
    without,
)
from tests.quotes.layouts import RECORDS, files

OWN = """
match = ["Kontrakt", "Börse"]
symbols = ["{type}_{root}<-W>_{dd}.{mm}.{yyyy}/{strike}"]
columns = { symbol = "Kontrakt", bid = "G|Gebot", ask = "B", last = "Absent" }
skip = { "Börse" = ["Test{any}"] }
until = ["Summe"]
price_scale = 0.01
"""


def own_rows():
    rows = [["Datum", "Spot", "Kontrakt", "Börse", "Gebot", "B"]]
    for o in OPTIONS:
        name = f"{o.letter}_IDX-W_{o.expiry:%d.%m.%Y}/{o.strike}"
        rows.append([TODAY, SPOT, name, "Haupt", 100 * o.bid, 100 * o.ask])
        rows.append([TODAY, SPOT, name, "Testmarkt", 1, 2])
    return [*rows, ["Summe"], [TODAY, SPOT, name, "Haupt", 3, 4]]


def test_a_profile_is_text_fields_or_a_path(tmp_path):
    (path := tmp_path / "desk.toml").write_text(OWN, "utf-8")
    data, fields = as_csv(own_rows()), tomllib.loads(OWN)
    given = {OWN: "custom", as_json(fields).decode(): "custom", path: "desk", str(path): "desk"}
    for profile, name in [*given.items(), (fields | {"name": "mine"}, "mine")]:
        found = smilefit.read_quotes(data, profile=profile)
        assert_is_the_chain(found)
        assert (found.profile, found.underlying, found.warnings) == (name, "IDX", [])


@pytest.mark.parametrize(
    ("profile", "code", "field"),
    [
        ("jpz", "unknown_name", "profile"),
        ("absent.toml", "invalid_value", "profile"),
        ("match = [\n", "invalid_value", "profile"),
        ({"colums": {}}, "unknown_field", "profile"),
        ({"columns": {"strik": "K"}}, "unknown_name", "columns"),
        ({"expiry_rule": "third_sunday"}, "invalid_value", "profile.expiry_rule"),
        ({"venue": {"calendar": "XXXX"}}, "invalid_value", "profile.venue.calendar"),
        ({"keep": {"type": ["future"]}}, "invalid_table", "file"),
        *(
            ({"symbols": [template]}, "invalid_value", "profile.symbols[0]")
            for template in (
                "{root}{type}{strike}",
                "{yy}{mm}{type}<{strike}>",
                "{yy}{mm}{type}{strike}{isin}",
                "{root}{root}{yy}{mm}{type}{strike}",
                "{root}{text}{yy}{mm}{type}{strike}",
                "<<a>>{yy}{mm}{type}{strike}",
                "<{yy}{mm}{type}{strike}",
            )
        ),
    ],
)
def test_a_faulty_profile_is_refused(profile, code, field):
    with refused(code, field):
        smilefit.read_quotes(as_csv(plain_rows()), profile=profile)


def test_a_pattern_is_no_regular_expression():
    rows = with_columns(plain_rows(), note=lambda o: "(a+)+" if o.strike == 4400 else "aaa")
    assert read(rows, profile={"skip": {"note": ["(a+)+"]}}).read == len(OPTIONS) - 6


def test_the_request_overrides_its_profile():
    rows = with_columns(plain_rows(), other=lambda o: 2 * o.strike)
    profile = {"columns": {"strike": "other"}, "type": "put"}
    found = read(rows, profile=profile, columns={"strike": "strike"}, type="call")
    assert {(quote.type, quote.strike) for quote in found.quotes} >= {("call", 4400)}


def test_a_profile_that_does_not_match_is_warned_of():
    found = read(plain_rows(), profile="taifex", exercise="european")
    assert notice_of(found, "profile_mismatch")["field"] == "profile"


def test_none_stops_the_recognition():
    rows = with_columns(without(plain_rows(), "spot"), iv=0.2, stock_price_for_iv=SPOT)
    assert (read(rows).profile, read(rows, profile="none").profile) == ("ivolatility", None)


@pytest.mark.parametrize("name", PROFILES)
def test_a_shipped_profile_can_be_sent_back(name):
    profile = PROFILES[name]
    assert type(profile).model_validate_json(profile.model_dump_json()) == profile


@pytest.mark.parametrize(("name", "data", "facts"), list(files()), ids=lambda x: str(x)[:20])
def test_a_saved_profile_reads_its_file_alike(name, data, facts):
    first = read(data, **facts)
    again = read(data, profile=first.saved_profile, **facts)
    assert (again.market, again.quotes) == (first.market, first.quotes)
    assert again.notices == first.notices


def test_tomorrows_file_needs_no_question():
    def chain(day, expiry):
        t = (expiry - day).days / 365
        rows = [["Date", "Spot", "Expiry", "Type", "Level", "Worth"]]
        for k in range(90, 111, 5):
            price = round(black("call", k, t, 0.2, 100, 1), 4)
            rows.append([f"{day:%d/%m/%Y}", 100, f"{expiry:%d/%m/%Y}", "call", k, price])
        return rows

    first = read(chain(date(2025, 1, 31), date(2025, 6, 5)), columns={"price": 6}, rate=0.0)
    assert codes_of(first) == ["columns_guessed"]
    tomorrow = chain(date(2025, 2, 3), date(2025, 6, 5))
    found = read(tomorrow, profile=first.saved_profile, rate=0.0)
    assert (found.market.valuation_date, found.kept, found.warnings) == (date(2025, 2, 3), 5, [])


@pytest.mark.parametrize(
    ("rule", "day"),
    [
        (None, 17),  # Good Friday.
        ("second_friday", 11),
        ("third_wednesday", 16),
        ("last_thursday", 24),
        ("second_last_trading_day", 29),
    ],
)
def test_expiry_rules(rule, day):
    assert Venue(calendar="XNYS").expiry_in(2025, 4, rule) == date(2025, 4, day)


def test_a_venues_hours_count_for_options_that_expire_today():
    rows = [
        ["time", "expiry", "spot", "strike", "iv"],
        ["2025-03-04 11:30", "2025-03-04", 9, 9, 0.2],
    ]
    venue = {"calendar": "XETR", "zone": "Europe/Berlin", "opens": "09:00", "closes": "17:30"}
    profile = {"venue": venue, "time_zone": "Europe/London", "columns": {"valuation_date": "time"}}
    (quote,) = read(rows, profile=profile, filters={"min_days": 0}).quotes
    assert quote.expiry == datetime.fromisoformat("2025-03-04T17:30+01:00")
    assert quote.maturity == pytest.approx(5 / 24 / 365)


def test_listed_options_that_expire_today_run_to_the_close():
    rows = [["timestamp", "symbol", "spot", "iv"]]
    for root in ("SPXW240119", "SPX240119", "SPXW240126"):
        rows.append(["2024-01-19T18:00:00Z", f"{root}C04800000", 4800, 0.2])
    found = read(rows, filters={"min_days": 0})
    assert [365 * 24 * quote.maturity for quote in found.quotes] == pytest.approx([3, 171])
    assert found.excluded == {"expired": 1}


@pytest.mark.parametrize(
    ("more", "profile", "calendar"),
    [
        ({}, None, None),
        ({"underlying": "SPX"}, None, "XNYS"),
        ({"symbol": lambda o: o.occ("ABC")}, None, "XNYS"),
        ({}, "crypto", "always"),
        ({}, {"venue": {"calendar": "XJPX"}}, "XJPX"),
    ],
)
def test_the_chain_knows_its_calendar(monkeypatch, more, profile, calendar):
    chains = []
    monkeypatch.setattr("smilefit.quotes.reader.check_reading", lambda _, x: chains.append(x))
    read(with_columns(plain_rows(), **more), profile=profile)
    assert chains[0].options.calendar == calendar


def test_like_tables_in_a_document_are_joined_or_warned_of():
    data = as_json({"book": {"near": RECORDS[:32], "far": RECORDS[32:]}})
    assert notice_of(read(data), "sheets_left_out")["field"] == "sheet"
    assert_is_the_chain(read(data, sheet=["book.near", "far"]))
    assert_is_the_chain(read(data, profile={"sheet": ["near", "far"]}))


def as_xml(records):
    rows = (" ".join(f'{name}="{value}"' for name, value in each.items()) for each in records)
    return f"<chain><option {'/><option '.join(rows)}/></chain>"


def test_xml_is_read():
    assert_is_the_chain(QuoteFile(f'<?xml version="1.0"?>\n{as_xml(RECORDS)}'.encode()).read())


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ('<!DOCTYPE chain [<!ENTITY k "4400">]>\n' + as_xml(RECORDS), "unreadable_file"),
        (as_xml(RECORDS).replace("4400", "&k;"), "unreadable_file"),
        (as_xml(RECORDS).replace("</chain>", ""), "unreadable_file"),
        ("<a>" * 5000 + "</a>" * 5000, "unreadable_file"),
        (as_xml([{f"c{n}": 1 for n in range(2001)}]), "limit_exceeded"),
    ],
    ids=["dtd", "entity", "cut", "deep", "wide"],
)
def test_xml_that_is_refused(text, code):
    with refused(code, "file"):
        read(text.encode())
