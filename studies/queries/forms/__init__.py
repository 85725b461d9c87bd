"""The forms of queries, and the filters of their list."""
