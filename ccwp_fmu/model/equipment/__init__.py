"""The equipment. In the folder of a role, `role.py` is what its kinds share, and each file beside it is a kind."""
