"""The audit of the paper: its claims, tables, figures and rivals."""
