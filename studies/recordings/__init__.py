"""From an upload to raw files, recordings, sessions and days."""
