"""How a failure is told."""

from jointpianist.errors import JpdError


def explain(error: BaseException) -> str:
    """One line for the user."""
    if isinstance(error, JpdError):
        text = str(error)
    elif isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    else:
        text = f"internal error ({type(error).__name__}: {error})"
    return " ".join(text.split())[:1000]
