"""Queries: questions about a participant, a day or a response, each with its thread of messages."""
