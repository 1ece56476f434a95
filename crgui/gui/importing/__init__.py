"""The import panel."""
