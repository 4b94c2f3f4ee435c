"""Claims about printed numbers."""
