"""A site visit: which days make one, and whether each string passes. See docs/visits.md."""
