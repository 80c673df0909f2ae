"""The built-in sequences of operation, each in a folder."""
