"""Where cracks start and where they go, on tracked paths or free ones."""
