"""The core's results as a Python caller gets them: the same fields, with methods."""
