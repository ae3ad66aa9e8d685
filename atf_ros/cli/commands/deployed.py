"""atf deployed, which atf deploy runs on each host. It is not for users."""

from __future__ import annotations

import argparse

from atf_ros.cli.deploy.host import serve


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare no arguments: all comes on standard input, where no shell reads it."""


def run(arguments: argparse.Namespace) -> int:
    """Run this host's robots until the connection closes."""
    return serve()
