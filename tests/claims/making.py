def add_claim(plant, module, name):
    """Return the ids that its routes need."""
    return {}
