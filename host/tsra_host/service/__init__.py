"""`tsra serve`: a `[radio]` network without end, into SQLite, MQTT and a live page."""
