"""The role of a cooling tower, and its kinds."""
