"""Paging, export and filters, for every page that has a table."""
