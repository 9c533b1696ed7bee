"""What the air is: the channel, the access point, its clocks and protocol, the fast engine."""

import sys

from tsra_emulator.moved import OldPaths

# First, or a moved package's modules would be loaded a second time under their old names.
sys.meta_path.insert(0, OldPaths())
