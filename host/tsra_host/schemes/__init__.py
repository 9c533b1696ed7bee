"""The table of schemes, and the schemes that run only on a host."""
