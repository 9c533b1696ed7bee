"""Networks of micro:bits on their own radio: flashing them, and recording what a gateway hears."""
