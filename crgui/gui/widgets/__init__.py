"""Parts of the window that know nothing of capture-recapture."""
