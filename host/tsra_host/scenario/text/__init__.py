"""From a file as an editor saved it to a TOML document."""
