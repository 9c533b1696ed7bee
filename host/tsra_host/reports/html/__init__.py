"""The HTML report: one file, with its data and Plotly inside."""

SIGNATURE = b"<!doctype html>\n<!-- tsra report -->"
