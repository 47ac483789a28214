"""Checks that know only the problem. Nothing here imports a solver."""
