"""Files whose headers are plain, so that only the cells tell the code page."""

import pytest

from smilefit.quotes.positions import PositionFileOptions, read_positions
from tests.notices import codes_of
from tests.quotes.chains import as_text, plain_rows, read, with_columns


def positions(names, encoding):
    rows = [["underlying", "type", "strike", "expiry", "quantity"]]
    rows += [[name, "call", 100, "2027-03-19", 1] for name in names]
    found = read_positions(as_text(rows).encode(encoding), PositionFileOptions())
    return [position.underlying for position in found.positions], found.notices


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", ["贵州茅台", "中证1000", "招商银行"]),
        ("cp932", ["トヨタ自動車", "日経225"]),
        ("cp950", ["台積電", "鴻海"]),
        ("cp1252", ["Société Générale", "Münchener Rück"]),
        ("cp1252", ["Ørsted", "Wärtsilä", "€STOXX"]),
        ("utf-8", ["Société"]),
        ("utf-8", ["茅台", "Газпром"]),
        ("utf-8", ["Δσ"]),
        ("utf-8", ["γ", "£"]),
        ("utf-8", ["Сбербанк п"]),
        ("utf-8-sig", ["п"]),
        ("cp1252", ["HERMÈS", "1ère", "Più"]),
    ],
)
def test_names_show_their_code_page(encoding, names):
    assert positions(names, encoding) == (names, [])


# The last two are valid UTF-8 as well.
@pytest.mark.parametrize("name", ["沪深300", "黄金", "茅台", "铜"])
def test_a_name_that_fits_several_is_shown_in_a_warning(name):
    names, (warning,) = positions([name], "gbk")
    assert names == [name]
    assert (warning.code, warning.values["example"]) == ("encoding_in_doubt", name)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1251", "Газпром"),
        ("cp1251", "ВТБ"),
        ("cp949", "삼성전자"),
        ("cp1250", "ČEZ"),
    ],
)
def test_other_code_pages_are_warned_of(encoding, name):
    assert codes_of(positions([name], encoding)[1], "warning") == ["encoding_in_doubt"]


def test_one_character_that_is_a_letter_in_utf8_is_warned_of():
    _, (warning,) = positions(["锌"], "gbk")
    assert warning.values == {"encoding": "UTF-8", "example": "п"}


def test_the_underlying_of_a_quote_file():
    found = read(as_text(with_columns(plain_rows(), underlying="臺指選擇權")).encode("cp950"))
    assert (found.underlying, found.warnings) == ("臺指選擇權", [])
