"""Writing a file in one step."""

import os
from contextlib import suppress
from pathlib import Path


def replace_whole(target: Path, content: bytes) -> None:
    """Whatever happens, `target` holds either its old content or the whole of the new. Raises OSError."""
    draft = target.with_name(f".edgesoh-{os.urandom(6).hex()}.part")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()
