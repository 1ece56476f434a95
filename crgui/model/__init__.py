"""What a model says, whatever its family: terms, painted cells, links, and the design they make."""
