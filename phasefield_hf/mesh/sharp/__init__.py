"""Cracks as thin cells: the layers of given cracks, and the wakes of growing ones."""
