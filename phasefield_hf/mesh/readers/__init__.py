"""A user's mesh, in the formats of gmsh and of other programs."""
