"""The pages on which a lead schedules, rewords and imports instruments, and others read them."""
