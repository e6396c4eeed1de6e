"""The meshes that are made for a box."""
