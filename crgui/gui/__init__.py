"""The window. Panels know the `Document` and not each other."""
