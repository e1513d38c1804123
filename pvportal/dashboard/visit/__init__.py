"""The pages of site visits."""
