"""From quotes to parameters.

`run.py` leads: `preparation.py` checks the request and lays the quotes out for `objective/`,
`search/` finds the minimum, `trust/` says how far to rely on it, and `tables.py` has the errors.
"""
