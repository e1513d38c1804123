"""Makes a form that is sent twice act once."""
