"""The model list, and the results of one model."""
