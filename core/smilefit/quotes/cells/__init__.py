"""What a single cell says: a number, a date, an option symbol or the name of a column."""
