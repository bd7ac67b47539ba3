"""Marks: a surface of implied variance, which is the other source of a price beside a model."""
