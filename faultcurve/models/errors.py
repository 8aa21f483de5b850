"""The one failure that models raise. A fit that goes wrong is a status instead."""


class ModelInputError(ValueError):
    """Counts, names or parameters that no model can use. The message names the row or cause."""
