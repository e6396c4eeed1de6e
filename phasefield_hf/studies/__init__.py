"""Several runs of one case, and what they say together."""
