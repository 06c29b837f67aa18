"""When returns count as constant."""

# Returns that vary less than this are constant but for rounding.
NO_VARIATION = 1e-14
