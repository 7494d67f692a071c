"""``python -m optsmooth``."""

import sys

from optsmooth.cli import main

if __name__ == "__main__":
    sys.exit(main())
