"""A model of Semtech's SX1262 at the level of its commands, and boards that drive it.

docs/internals/modelled-lora.md says what it holds, and where it has to guess.
"""
