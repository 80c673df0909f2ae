"""A central chilled water plant as an FMI 2.0 co-simulation unit."""
