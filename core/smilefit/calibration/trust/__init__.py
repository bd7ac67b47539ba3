"""How far to rely on a fit: its uncertainty, its rival minima, and notices."""
