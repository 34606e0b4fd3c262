"""Each module here has `COMMANDS`, which maps command names to their functions."""
