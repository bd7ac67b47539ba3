"""The second stage, with `layouts/`: what a single cell says.

In: a cell of a `Sheet`, and the sheet's other cells where they settle a spelling.
Out: a number, a date, an option symbol, or the meaning of a column's name.
"""
