"""The dialog in which the reader finishes the report."""
