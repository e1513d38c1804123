"""Tables with a row a point, which most formats come down to."""
