class DataError(ValueError):
    """The data cannot give a result that could be trusted. The message says why."""
