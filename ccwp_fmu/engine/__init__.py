"""Stepping a system: in CasADi, or compiled and batched."""
