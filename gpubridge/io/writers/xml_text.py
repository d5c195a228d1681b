"""Text that stays text in XML."""

import math
import re
from typing import Any

from gpubridge.errors import InputError

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_MARKUP = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"}
_WHITE_SPACE = {"\n": "&#10;", "\r": "&#13;", "\t": "&#9;"}  # a parser would make spaces of these
_ESCAPES = str.maketrans(_MARKUP | _WHITE_SPACE)


def fits_xml(text: str) -> bool:
    return not _NOT_IN_XML.search(text)


def check_xml_text(text: str) -> str:
    if not fits_xml(text):
        raise InputError(
            f"{text[:60]!r} has a control character, which this format can't hold; write CSV or Parquet"
        )
    return text


def escaped(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and math.isinf(value):  # as Java spells it, which Python reads too
        return "Infinity" if value > 0 else "-Infinity"
    return check_xml_text(str(value)).translate(_ESCAPES)
