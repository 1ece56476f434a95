"""The Models page: the editor, the results and the list."""
