"""What was observed: occasions, encounters, and what is known of each animal."""
