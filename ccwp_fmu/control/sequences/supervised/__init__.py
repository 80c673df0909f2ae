"""The sequence that turns an agent's or a planner's decisions into commands."""
