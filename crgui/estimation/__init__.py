"""From a study and a model to a fit. Nothing here knows one family from another."""
