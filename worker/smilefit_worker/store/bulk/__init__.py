"""What makes a database large: requests, results and quotes. How they are kept, and dropped."""
