"""Models of the micro:bits and of the air, for stock firmware. It needs the extra `radio`.

docs/internals/modelled-radio.md says what is modelled and what is not.
"""
