"""A board as a device of a run, over its serial cable."""
