"""The model editor: terms, triangular tables and the formula."""
