"""Three-point readings on a module's pages."""
