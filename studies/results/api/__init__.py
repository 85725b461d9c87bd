"""The routes of visits, progress and erasure."""
