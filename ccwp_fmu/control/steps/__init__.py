"""The steps from measurements to feasible commands, which all sequences share. `chain.py` has their order."""
