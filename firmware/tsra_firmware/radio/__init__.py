"""A gateway and its devices, on their own radio. docs/radio.md describes the network."""
