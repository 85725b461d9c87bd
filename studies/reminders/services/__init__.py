"""Keeping addresses, planning what is to be sent, and sending it."""
