"""The command line from a checkout. With no arguments, the demo."""

import sys

from greensplit.cli import main

if __name__ == "__main__":
    main(sys.argv[1:] or ["demo"])
