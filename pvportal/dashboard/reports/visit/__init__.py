"""The report of a site visit, for the client."""
