"""Access schemes that need only integers. docs/schemes.md describes what a scheme module holds."""
