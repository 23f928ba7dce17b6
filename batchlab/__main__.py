"""Lets `python -m batchlab` run the command line."""

import sys

from batchlab.cli import main

if __name__ == "__main__":
    sys.exit(main())
