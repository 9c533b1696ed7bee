"""Run records: writing them as a run goes, reading them back, and summarising them."""
