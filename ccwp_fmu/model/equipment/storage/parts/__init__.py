"""What the storage's role and its kinds are made of."""
