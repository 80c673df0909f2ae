"""The role of a storage tank, and its kinds."""
