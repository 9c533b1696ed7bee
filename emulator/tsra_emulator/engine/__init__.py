"""Runs without sockets: the agent's own functions, compiled by Numba or as they are."""
