"""Questionnaires as data: what a form asks, the one check of its answers, and its scores."""
