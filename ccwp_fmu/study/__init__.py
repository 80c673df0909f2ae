"""Closed-loop runs, their key figures, the report, and the paper's experiments."""
