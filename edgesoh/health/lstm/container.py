"""The model file: a TFLite graph with a JSON description and a checksum as its metadata."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from edgesoh.errors import ModelError
from edgesoh.health.lstm import flatbuffer

FORMAT = 1
_DESCRIPTION, _CHECKSUM = "edgesoh", "edgesoh.checksum"
# The checksum is found by this mark, so that no offset in a damaged file is ever followed.
_MARK = b"edgesoh-sha256:"
_BLANK = b"0" * 64


def seal(graph: flatbuffer.Graph, description: Mapping[str, Any]) -> bytes:
    text = json.dumps({"format": FORMAT, **description}, allow_nan=False, separators=(",", ":"))
    content = flatbuffer.write(graph, {_DESCRIPTION: text.encode(), _CHECKSUM: _MARK + _BLANK})
    return content.replace(_MARK + _BLANK, _MARK + _digest(content), 1)


def unseal(content: bytes) -> dict[str, Any]:
    """The description in a file's content, once that has proved whole and of a format we know."""
    if content[4:8] != flatbuffer.IDENTIFIER:
        raise ModelError("not a .tflite file; make a model with 'edgesoh train'")
    before, mark, after = content.partition(_MARK)
    if not mark:
        raise ModelError("not made by edgesoh, or damaged; make a model with 'edgesoh train'")
    if _digest(before + mark + _BLANK + after[len(_BLANK) :]) != after[: len(_BLANK)]:
        raise ModelError("damaged or cut short (its checksum is wrong); copy or train it again")
    description: dict[str, Any] = json.loads(flatbuffer.read_metadata(content)[_DESCRIPTION])
    if description["format"] > FORMAT:
        raise ModelError(f"format {description['format']} is newer than this edgesoh reads; upgrade edgesoh")
    return description


def checksum(content: bytes) -> str:
    """What tells one sealed model from every other."""
    return content.partition(_MARK)[2][: len(_BLANK)].decode()


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()
