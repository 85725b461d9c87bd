"""Plan an import of participants, devices or assignments in memory, and write it in bulk."""
