"""`tsra serve`: a network without end. docs/internals/service.md says how it keeps its promises."""
