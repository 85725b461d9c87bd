"""Keep a file and its report between requests, and run its import in the worker."""
