"""Prices European options and calibrates models to quotes."""
