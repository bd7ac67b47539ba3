"""The database: its tables and migrations, and the jobs, fits and quote sets in it."""
