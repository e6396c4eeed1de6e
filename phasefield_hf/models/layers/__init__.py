"""Cracks that do not grow, as layers of thin cells: their shape, faces, flow and results."""
