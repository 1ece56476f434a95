"""The kinds of model. Each is known to the rest of the program only through `protocol`."""
