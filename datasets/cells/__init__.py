"""What one cell or one column means: a date, a number or a name."""
