"""Equally likely members as data: on their own grid, on points, or on a mesh."""
