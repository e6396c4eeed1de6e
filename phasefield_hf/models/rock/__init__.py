"""The rock on a mesh: its materials, in-situ state, supports, loads and stress."""
