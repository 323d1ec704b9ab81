class OperationError(Exception):
    """Why an install cannot be started, backed up or restored, and what to do about it."""
