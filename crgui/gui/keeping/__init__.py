"""Keeping the work: saving, recovery, recent projects, and new data."""
