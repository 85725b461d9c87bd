"""Logging in, and the links that make and recover accounts. django-allauth does the logins."""
