"""How each of the parts moves: its paths, and its transform from one time to the next."""
