"""Talking to a board: its port, its prompt and its files."""
