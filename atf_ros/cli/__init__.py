"""The atf command, one module a subcommand."""
