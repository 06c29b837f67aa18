"""The interface: what a strategy sees, and the way from there to its targets."""
