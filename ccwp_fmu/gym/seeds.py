"""A class that the pickles of earlier releases name."""


class OwnNoise:
    """It held the random streams of the white noise in CCWP-v0's forecasts. Nothing reads it."""
