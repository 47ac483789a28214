"""Solvers. None is trusted: each hands its answer and a witness to the certificate."""
