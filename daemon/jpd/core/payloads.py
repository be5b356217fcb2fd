"""A request as it comes off the wire."""

import json
import math
import re

from jointpianist.errors import JpdError
from jpd.core import limits
from jpd.core.commands import Json

_TRANSACTION = re.compile(rb'"transaction"\s*:\s*("[\w .:-]{0,200}"|-?[1-9]\d{0,17}\b)')
_EDGE_BYTES = 1000


def decode_request(payload: bytes) -> object:
    if len(payload) > limits.PAYLOAD_BYTES:
        raise JpdError(f"the request is too large: the limit is {limits.PAYLOAD_BYTES >> 20} MB")
    if not payload.strip():
        return {}
    if sum(map(payload.count, b",[{")) > limits.PAYLOAD_VALUES:
        raise JpdError(f"the request is too large: the limit is {limits.PAYLOAD_VALUES:,} commas and brackets")
    try:
        return json.loads(payload, parse_float=_finite, parse_constant=_finite)  # it allows for a BOM, and for UTF-16
    except RecursionError:
        raise JpdError("the request is nested too deeply") from None
    except UnicodeDecodeError as error:
        raise JpdError(f"the request is not UTF-8 text, from byte {error.start} on") from None
    except ValueError as error:
        raise JpdError(f"the request is not valid JSON: {error}") from None


def refuse(payload: bytes, error: JpdError) -> Json:
    """The response to a payload that is not decoded. Its sender may still be waiting for its transaction."""
    found = _TRANSACTION.search(payload[:_EDGE_BYTES] + b"\0" + payload[-_EDGE_BYTES:])
    return {"status": "error", "error": str(error)} | ({"transaction": json.loads(found[1])} if found else {})


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f"{text[:20]} is not a number")
    return number
