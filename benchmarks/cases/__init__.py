"""Each module here has `CASES`: products, each beside what a user would write by hand."""
