"""`python -m locbb`."""

import sys

from locbb.cli import main

if __name__ == "__main__":
    sys.exit(main())
