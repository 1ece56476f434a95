"""The Cormack-Jolly-Seber models of Lebreton, Burnham, Clobert and Anderson (1992)."""
