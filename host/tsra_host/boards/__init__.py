"""Boards in the loop: finding them, flashing them and bridging them to the access point."""
