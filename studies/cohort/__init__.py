"""Participants, devices, and who wore what when."""
