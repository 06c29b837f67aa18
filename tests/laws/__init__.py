"""Relations that need no reference value, tried on random studies. `make laws` tries thousands."""
