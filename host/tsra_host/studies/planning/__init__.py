"""`tsra plan`: which scheme meets a target, at what battery life, and for how large a fleet."""
