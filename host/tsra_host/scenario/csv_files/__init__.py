"""CSV files as spreadsheets and gateways write them.

Each spelling gives the same values. Where a file could mean two things, it is refused by line.
"""
