"""Adding, showing and serving attachments."""
