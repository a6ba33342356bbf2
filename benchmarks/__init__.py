"""Speed and quality measurements. docs/performance.md gives their method."""
