"""The benchmark: every method on the same instances."""
