"""Find the responses in a table, compare them with those that are stored, and write them in bulk."""
