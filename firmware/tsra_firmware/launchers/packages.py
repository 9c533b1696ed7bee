"""`main.py` for boards with folders. The agent has its own, apart from anything in `lib`."""

import sys

sys.path.insert(0, "_tsra")

from tsra_firmware.loop import serve

key = serve()
while key:
    try:
        __import__("scheme_%d" % key)
    except Exception as error:
        print(repr(error))
    key = serve()
