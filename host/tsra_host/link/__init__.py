"""The host's side of a `[radio]` network: keys, flashing, the gateway's lines, and the models."""
