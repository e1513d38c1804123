def add_attachment(plant, module, name):
    """Return the ids that its routes need."""
    return {}
