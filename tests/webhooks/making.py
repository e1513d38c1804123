def add_webhook(plant, module, name):
    """Return the ids that its routes need."""
    return {}
