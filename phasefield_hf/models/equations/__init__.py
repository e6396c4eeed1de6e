"""The weak forms, in UFL symbols that belong to no mesh and hold no value of the case."""
