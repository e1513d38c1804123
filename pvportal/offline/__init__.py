"""Commands that work on files alone: no Django and no database."""
