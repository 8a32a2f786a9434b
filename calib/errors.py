"""Failures that users can act on. Each message names the cause and the remedy."""


class CalibError(Exception):
    """A run failed. The command line prints the message and exits with 1."""


class InputError(CalibError, ValueError):
    """Bad input or usage. The command line prints the message and exits with 2."""
