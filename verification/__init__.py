"""Audits of the paper, and benchmarks of the package: ``python -m verification``."""
