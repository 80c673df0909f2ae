"""The role of a chiller, and its kinds."""
