"""The sweep planner."""
