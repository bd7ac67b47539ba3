"""What every other folder stands on: arrays, errors, limits, and how requests are validated."""
