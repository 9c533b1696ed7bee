"""Lockstep slots through shared memory, for peers on the access point's own host."""
