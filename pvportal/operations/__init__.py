"""Running an installation: processes, database upkeep and monitoring."""
