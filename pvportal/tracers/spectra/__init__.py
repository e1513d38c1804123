"""Tables of impedance, which the analysers' files and plain tables have in common."""
