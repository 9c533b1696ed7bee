"""`main.py` for boards with a flat file system and a few kilobytes of heap.

An import would compile a whole file at once, and give it a table of names. This compiles one
paragraph at a time, all into one table. It stays outside any function, because the compiler needs
most of the stack.
"""

import gc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tsra_firmware.loop import serve  # the first file defines it

key = 1
while key:
    try:
        with open("_tsra_%d.py" % key) as file:
            text = line = file.readline()
            while line:
                line = file.readline()
                text += line
                if line == "\n":
                    gc.collect()
                    exec(text)
                    text = ""
    except Exception as error:
        print(repr(error))
    key = serve()
