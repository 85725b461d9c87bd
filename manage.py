#!/usr/bin/env python
"""The same entry point as `onfeet`."""

import sys

from onfeet.cli import main

if __name__ == "__main__":
    sys.exit(main())
