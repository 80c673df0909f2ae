"""What the chiller's role and its kinds are made of."""
