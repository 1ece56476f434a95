"""Results as tables and figures, for every front."""
