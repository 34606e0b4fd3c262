"""The case: its schema, checks, readers, writers and importers."""
