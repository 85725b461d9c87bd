import sys

from onfeet.cli import main

sys.exit(main())
