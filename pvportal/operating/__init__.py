"""Operating data: the readings that inverters log, their daily summaries, and what those show."""
