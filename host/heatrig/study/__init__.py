"""From files to results, for the commands and for notebooks."""
