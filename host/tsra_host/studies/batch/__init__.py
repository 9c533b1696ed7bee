"""Runs a study's jobs in parallel, and keeps their results."""
