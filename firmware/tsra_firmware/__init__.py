"""What a board adds to the agent: serial framing, port adapters and the main loop."""
