"""The dashboard's figures: recruitment, retention, completeness and queries, as of a date."""
