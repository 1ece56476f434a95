"""Births, deaths and size, by the loglinear models of Cormack (1981)."""
