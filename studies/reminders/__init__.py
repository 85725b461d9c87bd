"""Participants' e-mail addresses, and the invitations and reminders that are sent to them."""
