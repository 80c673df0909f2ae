"""Systems as FMI 2.0 co-simulation units."""
