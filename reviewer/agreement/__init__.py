"""Agreement statistics on plain arrays. What cannot be computed is `Unavailable`, with a reason."""
