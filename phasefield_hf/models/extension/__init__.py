"""The public model interface, and how physics that is written against it is solved."""
