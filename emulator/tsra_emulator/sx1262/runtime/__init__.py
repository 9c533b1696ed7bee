"""The modules that MicroPython has on a board, and lacks in Node. They run there, not here."""
