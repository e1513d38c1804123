"""Photos and PDFs that belong to a string or a repair."""
