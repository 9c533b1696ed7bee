"""The access point and its devices over ZeroMQ. docs/internals/protocol.md is the specification."""
