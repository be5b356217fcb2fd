"""The one error that users are meant to read."""

import json


class JpdError(Exception):
    """Something that the user can put right. The message is one line that names the cause."""


def json_fault(error: json.JSONDecodeError) -> str:
    """What is wrong with some JSON, and where."""
    before, fault = error.doc[: error.pos].rstrip(), error.msg.removesuffix(" at").lower()
    if before.endswith(",") and error.doc[error.pos : error.pos + 1] in ("}", "]"):
        error, fault = json.JSONDecodeError("", error.doc, len(before) - 1), "a comma with nothing after it"
    return f"broken JSON in line {error.lineno}, column {error.colno}: {fault}"


def toml_fault(error: Exception, text: str) -> str:
    """tomllib names the line, except for a fault in the last."""
    return str(error).replace("at end of document", f"at line {len(text.splitlines())}, the end of the file")
