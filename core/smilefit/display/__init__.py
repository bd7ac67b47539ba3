"""What results look like: tables in text and HTML, data frames, plots, reports and progress."""
