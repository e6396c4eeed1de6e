"""Proppant: where it is on the cracks, and what it does to them."""
