"""A book: positions over many underlyings, each priced from a fit, with totals and scenarios."""
