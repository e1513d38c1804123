"""Small charts without a browser: laid out once, painted for mail, pages and PDFs."""
