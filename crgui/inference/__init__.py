"""What follows from fits: rankings, tests and derived values."""
