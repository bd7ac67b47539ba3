"""Jobs: their tables, state changes, the job function and its two runners."""

import smilefit  # noqa: F401 (it forwards this package's former paths too)
