"""The paths that water takes through the equipment."""
