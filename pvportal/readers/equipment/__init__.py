"""What a plant is made of: module types and lists of modules."""
