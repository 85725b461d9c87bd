"""Every write to the cohort, by subject."""
