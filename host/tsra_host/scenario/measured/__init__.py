"""Traffic and links that were measured somewhere: arrival logs and k7 files."""
