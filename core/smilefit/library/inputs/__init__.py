"""Options, quotes, series and keywords as callers give them, to the library or to its client."""
