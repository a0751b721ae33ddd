"""The errors that the command line reports in one line, without a traceback."""


class InputError(ValueError):
    """An argument or a file cannot be used. The message is one line, and names the cause."""


class MissingExtraError(ModuleNotFoundError):
    """An optional part of the product is not installed."""


class BackendError(RuntimeError):
    """A backend did not deliver the shots that a run needs. The message says how to go on."""
