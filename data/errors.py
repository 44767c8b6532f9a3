"""The one error that the product raises on purpose."""


class SnplateauError(Exception):
    """Bad input or an impossible request. Its message is one sentence that names the cause."""
