"""What a device is: random numbers, a deadline queue and access schemes.

Plain functions over preallocated integer arrays, with no I/O and no dependencies. CPython and
MicroPython run them as they are, and the fast engine compiles them. To use the agent with your
own radio, start at `tsra_agent.agent.Agent`.
"""

VERSION = "0.3.0"
