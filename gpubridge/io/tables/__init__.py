"""Text and sheets to a grid, and a grid to edges or a matrix."""
