"""When the quotes were taken, and how long each option has to run.

A time without a zone may be on any clock, so the rest of the file places it. The hours of the
expiries can show the zone (`clocks.py`), and the last trades or the days to expiry the day
(`date_checks.py`). Failing those, a coin's is in UTC, and a US listing's from the night means the
last close. Any other keeps its day, which `checks.py` holds against the file's volatilities.

Between two times that both lack a zone, a change of summer time goes unseen.
"""
