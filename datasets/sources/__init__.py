"""Where each kind of table comes from."""
