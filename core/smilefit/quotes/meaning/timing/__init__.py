"""When the quotes were taken, and how long each option has to run."""
