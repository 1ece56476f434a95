"""From a file to a study: bytes → `Table` → (with a `Plan`) → `Study` and what was found."""
