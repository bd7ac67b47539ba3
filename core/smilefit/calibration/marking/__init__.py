"""Fitting the marks over a model."""
