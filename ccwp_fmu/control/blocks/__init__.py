"""Small pieces of control logic that know nothing of a plant."""
