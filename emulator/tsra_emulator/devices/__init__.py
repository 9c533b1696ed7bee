"""Devices that run under CPython, driven by beacons."""
