"""A model file that may be replaced while the service runs."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

from edgesoh.errors import ModelError

if TYPE_CHECKING:
    from edgesoh.health.lstm import Model

log = logging.getLogger(__name__)


class ModelFile:
    """Shared by the packs that name it. `model` is the last good content, and `problem` is the file's own."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.model: Model | None = None
        self.problem: str | None = None
        self._loaded = self._seen = self._signature()
        if self.exists:
            self._load()

    @property
    def exists(self) -> bool:
        return self._loaded is not None

    def refresh(self) -> None:
        """Loads a changed file once it has stayed the same for two looks, as a copy takes time."""
        before, self._seen = self._seen, self._signature()
        if self._seen == before != self._loaded:
            self._loaded, self.problem = self._seen, None
            if self.exists:
                self._load()
            if self.problem or not self.exists:
                cause = self.problem or f"{self.path}: the model has gone"
                log.warning("%s; going on %s", cause, "with the old one" if self.model else "without one")

    def _signature(self) -> tuple[int, ...] | None:
        try:
            status = self.path.stat()
        except FileNotFoundError:
            return None
        except OSError as error:
            return (error.errno or 0,)  # loading will say what is wrong
        return (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)

    def _load(self) -> None:
        from edgesoh.health.lstm import load_model

        try:
            self.model = load_model(self.path)
        except ModelError as error:
            self.problem = str(error)
