"""Every write to instruments, responses and links."""
