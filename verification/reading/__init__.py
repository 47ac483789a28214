"""Measure the reader of files: its false alarms, the faults that it finds, and its speed."""
