"""Instruments, responses and the links by which participants answer."""
