"""Sets names in any script, which reportlab cannot: it has one font a text, and goes from left to right."""
