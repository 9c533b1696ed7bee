"""The boards and regions that `[radio]` can name, and the timing that follows from them."""
