"""What every stage says of an option: its type, where it trades, and its trading class."""

from typing import Literal

CALL, PUT = 1, -1
Venue = Literal["us", "crypto"]
# Shares and funds, whose options are mostly American, mostly cost less than this; indices more.
SHARE_PRICE = 1000.0

# The roots of American-listed index options, which have European exercise, and their indices.
INDEX_OF_ROOT = {
    **dict.fromkeys(("SPX", "SPXW", "SPXQ", "SPXPM"), "SPX"),
    **dict.fromkeys(("NDX", "NDXP"), "NDX"),
    **dict.fromkeys(("RUT", "RUTW", "RUTQ"), "RUT"),
    **dict.fromkeys(("DJX", "DJXW"), "DJX"),
    **dict.fromkeys(("VIX", "VIXW"), "VIX"),
    **{root: root for root in ("XSP", "XEO", "XND", "MRUT", "NQX", "MXEA", "MXEF")},
}
