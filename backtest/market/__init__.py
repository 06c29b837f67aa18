"""The prices as arrays, and their calendar."""
