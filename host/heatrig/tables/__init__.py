"""Other people's files: cells, headings, units and time."""
