"""Lets `python -m atf_ros` stand for `atf`."""

import sys

from atf_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
