"""``python -m optsmooth``."""

import sys

from optsmooth.cli import command

if __name__ == "__main__":
    sys.exit(command())
