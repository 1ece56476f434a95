"""A whole analysis: as a value, as a file, and carried over to new data."""
