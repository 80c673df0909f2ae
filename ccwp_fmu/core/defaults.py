"""Defaults that the command line shows, and so needs before it imports the model."""

DEFAULT_PLANT = "detailed"
