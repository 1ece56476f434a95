"""The Data page: the study as tables, and the edits to it."""
