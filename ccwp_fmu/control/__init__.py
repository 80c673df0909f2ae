"""The plant's controller, written as a system so that it can be exported: sequences, their steps, and blocks."""
