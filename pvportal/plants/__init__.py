"""Plants, their modules and types, and who may see them."""
