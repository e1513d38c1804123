"""The operators' manual, served from its Markdown files."""
