"""The access point and its devices over ZeroMQ. docs/protocol.md is the specification."""
