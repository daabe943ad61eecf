"""All that knows the paper: its numbers, our verdicts on them, and its tables and figures."""
