"""The warranty claim: its page, PDF and workbook."""
