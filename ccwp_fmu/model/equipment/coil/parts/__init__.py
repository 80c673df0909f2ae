"""What the coil's role and its kinds are made of."""
