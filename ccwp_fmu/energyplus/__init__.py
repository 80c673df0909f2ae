"""An EnergyPlus building as the plant's external coil."""
