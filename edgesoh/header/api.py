"""Puts the header together, and writes it."""

import logging
import os
import re
import zlib
from pathlib import Path

from edgesoh import __version__
from edgesoh.errors import EdgesohError, ModelError
from edgesoh.files import replace_whole
from edgesoh.header.model import model_text
from edgesoh.header.text import render
from edgesoh.health.lstm import Model, load_model
from edgesoh.health.lstm.flatbuffer import IDENTIFIER

FORMAT = 1
DEFAULT_NAME = "esoh_model"
# C++ reserves names with two underscores in a row, and C those that start with one.
_PREFIX = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*")
_Path = str | os.PathLike[str]

log = logging.getLogger(__name__)


def embed(
    model: Model | _Path,
    *,
    store: _Path | None = None,
    pack: str | None = None,
    name: str = DEFAULT_NAME,
    out: _Path | None = None,
) -> str:
    """The text of a C header that holds `model`, for TFLite Micro. Its identifiers start with `name`.

    With a `store` it also holds the fitted partition of `pack`, which may be left out if there is only one.
    `out` is a file to write it to, wholly or not at all.
    """
    if not _PREFIX.fullmatch(name):
        raise EdgesohError(
            f"--name {name!r} cannot start a C name; use ASCII letters and digits joined by single underscores, "
            "with a letter first, such as shed_soh"
        )
    if name.lower() == "esoh":
        raise EdgesohError(f"--name {name!r} is the kernels' own prefix; choose another, such as shed_soh")
    if pack is not None and store is None:
        raise EdgesohError("--pack names a pack of a store; pass --store too")
    if not isinstance(model, Model):
        model = load_model(model)
    try:
        parts = [model_text(model, name)]
    except (LookupError, TypeError, ValueError):
        raise ModelError(
            f"{model._name}: its description cannot be read; upgrade edgesoh, or train again"
        ) from None
    if store is not None:
        from edgesoh.header.partition import partition_text

        partition, described = partition_text(store, pack, name)
        try:
            model.check(described)
        except ModelError as error:  # the partition is of use without the model
            log.warning("%s: use only the partition on this pack", str(error).rsplit("; ", 1)[0])
        parts.append(partition)
    body = "\n".join(parts)
    identity = f"0x{zlib.crc32(body.encode()):08x}u"
    text = render("frame", name, version=__version__, format=FORMAT, identity=identity, body=body)
    if out is not None:
        _write(out, text, Path(model._name), store)
    return text


def _write(out: _Path, text: str, model: Path, store: _Path | None) -> None:
    target = Path(os.path.realpath(out))
    try:
        if target.exists() and not target.is_file():
            raise EdgesohError(f"{out}: not an ordinary file; name a file such as model.h")
        if _is_same(target, model) or (store is not None and _is_of_store(target, Path(store))):
            raise EdgesohError(f"{out}: the header would overwrite this input; choose another --out")
        if target.exists() and _is_model_or_store(target):
            raise EdgesohError(f"{out}: this file is a model or a store, not a header; choose another --out")
        replace_whole(target, text.encode("ascii"))
    except OSError as error:
        raise EdgesohError(
            f"{out}: cannot write the header ({error.strerror}); choose another --out"
        ) from None


def _is_same(one: Path, other: Path) -> bool:
    return one.exists() and other.exists() and one.samefile(other)


def _is_model_or_store(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(16)
    return start[4:8] == IDENTIFIER or start == b"SQLite format 3\0"


def _is_of_store(target: Path, store: Path) -> bool:
    """SQLite's side files count even while they do not exist."""
    from edgesoh.gateway.store.database import FILE_NAME

    file = (store / FILE_NAME).resolve()
    return _is_same(target.parent, file.parent) and target.name.startswith(file.name)
