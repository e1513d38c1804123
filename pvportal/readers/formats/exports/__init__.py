"""Monitoring exports: the DC voltage and current that inverters log all day. Start at `export.py`."""
