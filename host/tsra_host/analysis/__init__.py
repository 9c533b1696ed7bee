"""From a run's slots and events to its summary, arrays and CSV files."""
