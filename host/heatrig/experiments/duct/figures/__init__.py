"""The figures of a heated tube's report."""
