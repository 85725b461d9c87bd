"""Filling in forms: one renderer, the participant's phone, and the staff's pages."""
