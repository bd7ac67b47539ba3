"""Jobs: their tables, state changes, the job function and its two runners."""
