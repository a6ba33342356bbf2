"""What people look at: terminal view, tables, figures, report and live page."""
