"""The two failures that reach a user as one line, without a traceback."""


class InputError(ValueError):
    """Bad usage, configuration or data (exit 2). The message names the file, the place and the cause."""


class RunError(RuntimeError):
    """A failed check or a fault at run time (exit 1)."""
