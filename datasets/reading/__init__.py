"""A grid of cells in; numbers by date and asset out."""
