"""Monte Carlo to a tolerance: `steps`, then `sampling` and `averaging`, as `run` directs."""
