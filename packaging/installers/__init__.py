"""A module for each thing that build.py makes. They need only the standard library."""
