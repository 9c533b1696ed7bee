"""A model of the micro:bit V1 and of the air, for its stock firmware. It needs the extra `radio`.

docs/modelled-radio.md says what is modelled and what is not.
"""
