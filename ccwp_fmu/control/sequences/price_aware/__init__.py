"""The default sequence: it resets the setpoints, and works the tank by the price, a schedule or the meter."""
