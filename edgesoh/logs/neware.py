"""Neware's binary .nda and .ndax files, through NewareNDA, which decodes a whole file at once."""

import os
import tempfile
import zipfile
from pathlib import Path

import numpy as np

from edgesoh.errors import LogError
from edgesoh.logs.scales import PROBE_RANGE_C
from edgesoh.samples import Floats

SUFFIXES = (".nda", ".ndax")
MOST_BYTES = 2**30


def read_neware(path: str) -> tuple[Floats, float]:
    """Rows of time, current, voltage and temperature, and what turns that time into Unix time."""
    try:
        import NewareNDA
    except ImportError:
        raise LogError(
            f"{path}: Neware's binary files need an extra; run pip install 'edgesoh[neware]', or export CSV"
        ) from None
    try:
        if _decoded_size(path) > MOST_BYTES:
            raise LogError(f"{path}: more than {MOST_BYTES >> 30} GiB to decode at once; export it as CSV")
        with tempfile.TemporaryDirectory() as folder:
            link = Path(
                folder, "log" + Path(path).suffix.lower()
            )  # the library wants the suffix in lower case
            link.symlink_to(Path(path).resolve())
            frame = NewareNDA.read(os.fspath(link), software_cycle_number=False, log_level="CRITICAL")
        step, step_s, milliamps, volts = (
            frame[name].to_numpy(np.float64) for name in ("Step", "Time", "Current(mA)", "Voltage")
        )
        began_s = frame["Timestamp"].iloc[0].timestamp() - step_s[0]
    except LogError:
        raise
    except OSError as error:
        raise LogError(f"{path}: {error.strerror or error}") from None
    except Exception as error:  # the library lets any kind through from a damaged file
        cause = " ".join(str(error).split())[:100]
        raise LogError(f"{path}: damaged, or not from Neware ({cause}); export it as CSV") from None
    # Time starts again at each step.
    restarts = (np.diff(step) != 0) | (np.diff(step_s) < 0)
    time_s = step_s + np.append(0, np.cumsum(step_s[:-1] * restarts))
    probes = [frame[name].to_numpy(np.float64) for name in frame if name[0] == "T" and name[1:].isdigit()]
    live = [np.where((c > PROBE_RANGE_C[0]) & (c < PROBE_RANGE_C[1]), c, np.nan) for c in probes]
    celsius = next((c for c in live if np.nan_to_num(c).any()), np.full(len(step), np.nan))
    return np.column_stack([time_s.round(3), milliamps / 1000, volts, celsius]), began_s


def _decoded_size(path: str) -> int:
    if not zipfile.is_zipfile(path):
        return Path(path).stat().st_size
    with zipfile.ZipFile(path) as archive:
        return sum(part.file_size for part in archive.infolist())
