"""How a device's link to the access point changes over time, whether or not anyone sends.

A model is a module with two functions, and a line in each half of `models.py`:

- `create(settings)` returns its words, which go at the end of the channel's array.
- `change(channel, link, slot)` takes the link into its next state, which begins at `slot`. It
  sets SUCCESS, and STRENGTH_CDB if it knows better, and returns the slot at which that state ends.
"""

# A link is these words of the channel's array, and then its model's.
SUCCESS = 0
STRENGTH_CDB = 1  # hundredths of a dBm
MODEL = 2
CHANGES_AT = 3  # a two-word counter
MODEL_WORDS = 5

NO_CHANGE = 1 << 57
