"""How equipment is declared: its keys, its record, and its place in a system."""
