"""Participants, devices, assignments and responses from spreadsheets."""
