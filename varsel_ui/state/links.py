"""An analysis and a page's settings, packed into one query parameter.

Version 1 is "1." and then URL-safe Base64, unpadded, of zlib-compressed JSON: {"analysis": {...}, "view": {...}}.
A link to Learn may have no analysis.
"""

import base64
import json
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

from varsel_engine.analysis import Analysis
from varsel_engine.base import VarselError

PARAMETER = "analysis"
LINK_VERSION = 1
MAX_LINK_CHARACTERS = 6000
"""Common proxies refuse an address of more than 8,000."""
_MAX_UNPACKED_BYTES = 2**18
_DAMAGED = "This link is damaged, perhaps cut short in an email. Ask for it again, or for the analysis file."


class Link(NamedTuple):
    analysis: Analysis | None
    view: Mapping[str, Any]
    """The page's own settings, which have not yet been validated."""


def pack(link: Link) -> str:
    analysis = link.analysis.to_dict() if link.analysis else None
    document = json.dumps({"analysis": analysis, "view": dict(link.view)}, separators=(",", ":"))
    token = f"{LINK_VERSION}.{base64.urlsafe_b64encode(zlib.compress(document.encode(), 9)).decode().rstrip('=')}"
    if len(token) > MAX_LINK_CHARACTERS or len(document) > _MAX_UNPACKED_BYTES:
        raise VarselError("This analysis has too many settings to fit in a link. Share the analysis file instead.")
    return token


def unpack(token: str) -> Link:
    version, _, body = token.partition(".")
    if not (version.isascii() and version.isdecimal() and len(version) < 6) or len(token) > MAX_LINK_CHARACTERS:
        raise VarselError(_DAMAGED)
    if int(version) > LINK_VERSION:
        raise VarselError(
            f"This link has version {version}, and this varsel reads up to version {LINK_VERSION}. "
            "Update varsel to open it."
        )
    unpacker = zlib.decompressobj()
    try:
        document = json.loads(unpacker.decompress(base64.urlsafe_b64decode(body + "=="), _MAX_UNPACKED_BYTES))
    except (ValueError, RecursionError, zlib.error):
        raise VarselError(_DAMAGED) from None
    if not unpacker.eof or not isinstance(document, dict) or not isinstance(document.get("view", {}), dict):
        raise VarselError(_DAMAGED)
    analysis, view = document.get("analysis"), document.get("view", {})
    return Link(None if analysis is None and view else Analysis.from_dict(analysis), view)
