"""Who may do what with a query, the writes to its thread, and what has become of its subject."""
