"""The jobs that users run: dispatch, compare, simulate and batch."""
