"""Links and inlines the agent's source, for processes and for small boards."""
