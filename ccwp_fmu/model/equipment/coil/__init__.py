"""The role of a coil, and its kinds."""
