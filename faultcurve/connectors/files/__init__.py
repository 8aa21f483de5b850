"""Readers for saved replies, exports and tables. docs/files.md lists the forms and the limits."""
