"""Real MicroPython for people and tests that have no board."""
