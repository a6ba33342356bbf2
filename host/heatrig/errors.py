"""The errors that a user is meant to read."""


class HeatrigError(Exception):
    """Something failed. The message says what, where, and what to do."""


class InputError(HeatrigError):
    """A file, option or reading cannot be used as it is."""
