"""The Fit check page."""
