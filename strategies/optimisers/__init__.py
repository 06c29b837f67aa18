"""True optima under limits: the limits, their quadratic programs, and the strategies and step that use them."""
