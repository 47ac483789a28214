"""The solver behind ``method="auto"``; docs/solver.md explains how its parts fit."""
