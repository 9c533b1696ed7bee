"""The tables of a scenario file, each checked and resolved."""
