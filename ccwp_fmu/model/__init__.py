"""The plant's equations, in degC, kW, kg/s and s: equipment, then water loops, then the plant."""
