"""The HTML report: one file, with its data and Plotly inside."""
