"""What the commands show and write: tables, the screen, and the HTML report."""
