"""Exhibits in; HTML files out."""
