"""What the tower's role and its kinds are made of."""
