"""Putting the agent on boards, and seeing what is on them."""
