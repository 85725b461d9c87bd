"""One module for each `onfeet` command: a docstring, `add_arguments(parser)` and `run(args)`."""
