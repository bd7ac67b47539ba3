"""What the name of a column, or a label in a title row, says about its values.

Names are compared without case, accents, spaces or punctuation. Where several columns could have
one role, the one whose pattern comes first here wins.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from smilefit.quotes.cells import languages
from smilefit.quotes.contracts import CALL, PUT
from smilefit.quotes.files.sheet import ENCLOSING, Cell

_PRICE = "(?:price|prc|pric|pr|px)"
_IV = "(?:iv|ivol|ivm|(?:implied|impl|imp|bs|black)(?:volatility|volatilities|vols?|vola))"
_UNDERLYING = "(?:underlying|undrlyg|underlier|under|undl|und|ul|stock|stk|asset)"
_EXPIRY = "(?:expiration|expiry|expires?|expir|exp|ex|xpry|maturity|mat)"
_UNIT = "(?:in)?(?:days?|years?|yrs?|months?|weeks?)"
_DATE = "(?:date|dt|day)"
_BEST = "(?:best|option|close|closing|px)?"
_QUOTE = f"(?:1?{_PRICE}|premium|quote)?"  # A 1 is the top of the order book.

_COLUMNS = (
    ("strike", f"(?:option|impl)?(?:strikes?|strk){_PRICE}?|exercise{_PRICE}|k"),
    ("moneyness", "(?:spot|forward|fwd|log)?moneyness|k(?:over)?[sf]|relativestrike|strikepct"),
    ("type", "(?:option|opt|optn|contract)(?:type|typ|tp|right|side)|c(?:all)?(?:or)?p(?:ut)?"),
    ("type", "(?:p(?:ut)?(?:or)?c(?:all)?|c(?:all)?p(?:ut)?)(?:flag|ind|indicator|type)?|iscall"),
    ("type", "type|typ|right|side|kind|flag|class|instrumenttype"),
    ("expiry", f"(?:option|contract)?{_EXPIRY}(?:{_DATE}|datetime)|expiration|expiry|expires?|exp"),
    ("expiry", f"{_EXPIRY}(?:timestamp|time|unix|ts|group|month)|expiries|expirations"),
    ("expiry", "lasttradedateorcontractmonth|contractmonth|contractdate|deliverymonth|month"),
    ("maturity", f"(?:{_UNIT}|time|t)(?:to|until|till)(?:{_EXPIRY})(?:{_UNIT})?|[dy]t[em]"),
    ("maturity", f"(?:maturity|maturities|mat|tenors?|term|tt[me]|tau|t|expiry)(?:{_UNIT})?"),
    ("maturity", "days|years|months|weeks|daysleft|yearfrac(?:tion)?|texp|time"),
    ("valuation_date", "(?:quote|valuation|value|val|pricing|data|snapshot|asof|obs)(?:date|dt)"),
    ("valuation_date", "(?:quote|valuation|snapshot)(?:datetime|timestamp|time|readtime|unixtime)"),
    ("valuation_date", "(?:act|business|biz|observation|reference|ref|market|price)(?:date|dt)"),
    ("valuation_date", "asof|biddate|date|datum|datetime|timestamp|quotetimeinlong"),
    ("valuation_date", f"trad(?:e|ing)?{_DATE}|(?:last)?(?:quotelast)?updated?(?:at)?"),
    ("valuation_date", "creationtimestamp"),  # Of the quote at some routes, or of the contract.
    ("last_trade", "last(?:trade|traded|sale)?(?:date|time|datetime)(?:e[sd]?t)?"),
    ("spot", f"spot(?:{_PRICE}|level|ref|rate|value)?|s0?|index(?:{_PRICE}|level|value|close)"),
    ("underlying_price", f"(?:active)?{_UNDERLYING}(?:asset)?(?:last|close|mid|spot)?{_PRICE}?"),
    ("spot", f"{_UNDERLYING}(?:value|level)|index"),
    ("spot_bid", f"{_UNDERLYING}bid{_PRICE}?"),
    ("spot_ask", f"{_UNDERLYING}ask{_PRICE}?"),
    ("forward", f"(?:implied|impl|imp|atm)?(?:forwards?|fwd|futures?|fut)(?:{_PRICE}|level)?|f"),
    ("discount", "discount(?:factor)?s?|df"),
    ("rate", "(?:riskfree|interest|zero|rf|i)rates?|rates?|riskfree|rfr?|r"),
    ("rate", "dom(?:estic)?(?:interest)?rate|r(?:ate)?(?:d|dom|domestic)"),
    ("dividend_yield", "for(?:eign)?(?:interest)?rate|r(?:ate)?(?:for|foreign)"),
    ("dividend_yield", "(?:implied|impl)?(?:dividend|div)(?:yield|yld|rate)|impl(?:ied)?yi?e?ld|q"),
    ("dividend", "dividends?|divs?"),  # A yield or cash: only the values tell.
    ("root", "(?:option)?root(?:symbol)?|tradingclass"),
    ("underlying", f"{_UNDERLYING}(?:asset)?(?:symbol|ticker|name)|tckrsymb|actsymbol"),
    ("underlying", "(?:currency|ccy)?pair"),
    ("settlement", "am(?:pm)?(?:settlement|settled|setflag)?|settle(?:ment)?(?:type|time|style)"),
    ("exercise", "(?:exercise|option)(?:style|type)|exercise|style"),
    ("symbol", "(?:option|contract|occ|osi|local|trading|instrument)(?:symbol|name|ticker|id)?"),
    ("symbol", "symbol|ticker|opra|security|description|name|code|key"),
    ("bid", f"{_BEST}bid{_QUOTE}|latestquotebp|buy1?{_PRICE}1?"),
    ("ask", f"{_BEST}(?:ask|offer){_QUOTE}|latestquoteap|sell1?{_PRICE}1?"),
    ("price", f"(?:px)?(?:mid|midpoint|mark|market|option){_PRICE}?|midquote|marketvalue"),
    ("price", f"(?:daily|px)?(?:settlement|settle|settlem|sett|sttlm){_PRICE}?"),
    ("price", "prices?|premium|px|value|quote"),
    ("last", f"(?:px)?(?:last|latest|close|closing|cls)(?:sale|traded?)?{_PRICE}?|ltp"),
    ("implied_vol", f"(?:mid|mark|market)?{_IV}(?:mid)?|(?:mid|mark|market)vol(?:atility)?"),
    ("implied_vol", "volatility|volatilities|vols|vola|sigma"),
    ("implied_vol", "(?:sigma|vol|volatility)(?:imp|impl|implied|bs|market|mkt|mid)|impliedsigma"),
    ("bid_vol", f"bid(?:{_IV}|volatility|vol)|(?:{_IV}|vol)bid|ivb"),
    ("ask_vol", f"ask(?:{_IV}|volatility|vol)|(?:{_IV}|vol)ask|iva"),
    (
        "volume",
        "(?:total|ttl)?(?:traded?|tradg)?(?:volume|volu|volm|volumen)|ttltradgvol|contracts",
    ),
    ("vol", "vol"),  # Volume or volatility: only the values tell.
    ("open_interest", "open(?:interest|int)|oi|opnintrst"),
    ("delta", "deltas?|pillar"),
    *languages.COLUMNS,
)
# Above a table, or around a list of records, the same words speak of the underlying.
_FACTS = (
    ("spot", f"(?:regularmarket|current|last|share|reference|ref){_PRICE}|{_PRICE}|last|level"),
    ("spot", f"close|closing{_PRICE}|lasttrade|kurs|cours|现价|最新价|現在値"),
    ("valuation_date", "regularmarkettime|ason|time|today"),
    ("underlying", "symbol|ticker"),
)
_FACT_ROLES = {
    *("valuation_date", "underlying", "expiry", "maturity", "type", "strike", "exercise"),
    *("settlement", "spot", "underlying_price", "forward", "discount", "rate", "dividend_yield"),
}
_COLUMN_PATTERNS = [(role, re.compile(form)) for role, form in _COLUMNS]
_FACT_PATTERNS = [
    *((role, pattern) for role, pattern in _COLUMN_PATTERNS if role in _FACT_ROLES),
    *((role, re.compile(form)) for role, form in _FACTS),
]
_SIDES = [
    (re.compile(form), sign)
    for word, letter, sign in (
        (f"(?:calls?|(?:{languages.CALL_WORDS})(?:期权|合约)?)", "c", CALL),
        (f"(?:puts?|(?:{languages.PUT_WORDS})(?:期权|合约)?)", "p", PUT),
    )
    for form in (f"{word}(.*)", f"{letter}e?(.+)", f"(.+?)(?:{word}|{letter}e?)")
]
_SIDED_ROLES = {
    *("symbol", "bid", "ask", "price", "last", "implied_vol", "bid_vol", "ask_vol", "vol"),
    *("volume", "open_interest", "strike", "delta"),
}
# A snapshot before the close comes ahead of the closing one, whose spreads are wider.
_QUALIFIER = re.compile(r"(.+?)(?:(1[0-6][0-5]\d)|eod|pct|percent|usd|eur|btc|eth)")
_LOOSE = len(_FACT_PATTERNS) + len(_COLUMN_PATTERNS)


class Meaning(NamedTuple):
    role: str
    rank: int
    sign: int = 0

    def weaker(self, steps: int = 1) -> "Meaning":
        return self._replace(rank=self.rank + steps * _LOOSE)


def squashed(name: Cell) -> str:
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", str(name).lower()))
    return re.sub(
        r"[^a-z0-9\u3041-\u30fa\u30fc\u4e00-\u9fff]", "", unicodedata.normalize("NFC", plain)
    )


def _spellings(name: str) -> list[str]:
    """The name, then without its units, and then each half of one in two scripts."""
    whole, bare = squashed(name), squashed(re.sub(r"\([^()]*\)|\[[^\[\]]*\]", "", name))
    if whole.isascii():
        return [whole, bare]
    # A single letter, as the K of K线, is a part of the other script's word.
    latin = re.sub("[^a-z0-9]", "", bare)
    return [whole, bare, re.sub("[a-z0-9]", "", bare), latin if len(latin) > 1 else ""]


def original_name(header: str) -> str:
    """The name without the ending that made a repeat unique: Bid.1, bid_y, Bid2."""
    return re.sub(r"(?<=[a-z)])(?:[._ ]?[12]|_[xy]|\.\.\.\d+)$", "", header, flags=re.IGNORECASE)


@lru_cache(maxsize=4096)
def meaning_of(header: Cell) -> Meaning | None:
    if isinstance(header, float) or len(header) > 80:
        return None
    if header.startswith(ENCLOSING):
        fact = fact_meaning(header) or fact_meaning(header.rpartition(".")[2])
        return fact.weaker(8) if fact else None
    if re.match(r"% ?(?!iv|impl|vol|money|strike)|.*\b(chg|change)\b", header, re.IGNORECASE):
        return None
    header = original_name(header)
    for steps, name in enumerate(_spellings(header)):
        if meaning := _column_meaning(name):
            return meaning.weaker(min(steps, 1))
    return _nested_meaning(header)


def fact_meaning(label: str) -> Meaning | None:
    """The meaning of a label outside the table, such as "Spot:"."""
    names = _spellings(label)
    fact = next((found for name in names if (found := _match(name, _FACT_PATTERNS))), None)
    return fact._replace(role="spot") if fact and fact.role == "underlying_price" else fact


def _match(name: str, patterns: list[tuple[str, re.Pattern[str]]]) -> Meaning | None:
    found = (Meaning(role, n) for n, (role, form) in enumerate(patterns) if form.fullmatch(name))
    return next(found, None)


def _column_meaning(name: str) -> Meaning | None:
    if meaning := _match(name, _COLUMN_PATTERNS):
        return meaning
    if name in ("c", "p"):
        return Meaning("price", _LOOSE, CALL if name == "c" else PUT)
    for pattern, sign in _SIDES:
        if side := pattern.fullmatch(name):
            meaning = _match(side[1] or "price", _COLUMN_PATTERNS)
            if meaning and meaning.role in _SIDED_ROLES:
                return meaning._replace(sign=sign)
    qualified = _QUALIFIER.fullmatch(name)
    if qualified and (meaning := _column_meaning(qualified[1])):
        return meaning if qualified[2] else meaning.weaker()
    return None


def _nested_meaning(header: str) -> Meaning | None:
    """The meaning of a name such as `details.strike_price`."""
    parent, _, leaf = header.rpartition(".")
    owner = squashed(parent)
    if not owner or re.search("prev|yesterday", owner):
        return None
    is_fact = re.match("underl|stock", owner)
    meaning = fact_meaning(leaf) if is_fact else meaning_of(leaf)
    if meaning is None:
        return None
    if meaning.role == "price" and "trade" in owner:
        meaning = meaning._replace(role="last")
    sign = {"call": CALL, "ce": CALL, "put": PUT, "pe": PUT}.get(owner, 0)
    return meaning._replace(sign=sign if meaning.role in _SIDED_ROLES else 0).weaker(2)
