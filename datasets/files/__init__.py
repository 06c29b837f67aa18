"""Bytes in; a grid of cells out."""
