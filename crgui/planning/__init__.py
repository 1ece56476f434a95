"""Planning a study: the precision and power that a design can be expected to give."""
