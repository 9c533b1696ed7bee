"""What the air is: the channel, the access point, its clocks and protocol, the fast engine."""
