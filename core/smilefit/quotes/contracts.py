"""What every stage says of an option: its type, and what its strike suggests."""

CALL, PUT = 1, -1
SIGNS: dict[str | None, int] = {"call": CALL, "put": PUT}
# Shares and funds, whose options are mostly American, mostly cost less than this; indices more.
SHARE_PRICE = 1000.0
