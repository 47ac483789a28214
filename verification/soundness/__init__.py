"""A search for false bounds and false verdicts, on problems whose optimum is known exactly."""
