"""Writing a file in one step."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path


def draft_beside(target: Path) -> Path:
    return target.parent / f".edgesoh-{os.urandom(6).hex()}.part"


def replace_whole(target: Path, content: bytes | Iterable[bytes]) -> None:
    """Whatever happens, `target` holds either its old content or the whole of the new. Raises OSError."""
    draft = draft_beside(target)
    try:
        with draft.open("xb") as file:
            file.writelines([content] if isinstance(content, bytes) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()
