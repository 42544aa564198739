"""A serial port whose every failure is one clear line."""

import errno
import os
import select
import termios
from typing import Self

import serial
from serial.tools.list_ports import comports

from edgesoh.errors import LinkError

READ_BYTES = 4096
WRITE_TIMEOUT_S = 5.0
PARITIES = {"none": serial.PARITY_NONE, "even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD}


class PortLostError(LinkError):
    """The port was open, and has gone."""


class Port:
    """An open port with 8 data bits and 1 stop bit, locked against other programs that ask for the lock."""

    def __init__(self, path: str | os.PathLike[str], baud: int, parity: str = "none") -> None:
        self.path = os.fspath(path)
        self.baud = baud
        self.received_bytes = 0
        if baud <= 0:
            raise LinkError(f"--baud must be above 0, not {baud}")
        if parity not in PARITIES:
            raise LinkError(f"--parity must be one of {', '.join(PARITIES)}, not {parity!r}")
        self.is_pseudo = os.path.realpath(self.path).startswith(("/dev/pts/", "/dev/ttys"))
        try:
            self._serial = serial.Serial(
                self.path,
                baud,
                parity=PARITIES["none" if self.is_pseudo else parity],  # a pseudo-terminal refuses any other
                timeout=0,
                write_timeout=WRITE_TIMEOUT_S,
                exclusive=True,
            )
        except OSError as error:
            raise LinkError(f"{self.path}: {_explain(error)}") from None
        except (ValueError, OverflowError, termios.error):
            raise LinkError(
                f"{self.path}: the port cannot run at {baud} baud with parity {parity}; check --baud and --parity"
            ) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._serial.close()

    def receive(self, wait_s: float) -> bytes:
        """Whatever has arrived, waiting up to `wait_s` for the first byte."""
        try:
            select.select([self._serial], [], [], max(wait_s, 0))
            data = self._serial.read(READ_BYTES)
        except OSError:
            raise self._lost() from None
        self.received_bytes += len(data)
        return data

    def send(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except OSError:
            raise self._lost() from None

    def _lost(self) -> PortLostError:
        return PortLostError(f"{self.path}: the port has gone; check the adapter and its cable")


def _explain(error: OSError) -> str:
    match error.errno:
        case errno.ENOENT | errno.ENOTDIR:
            found = ", ".join(sorted(port.device for port in comports())[:8])
            return "no such port; " + (f"this machine has {found}" if found else "is the adapter plugged in?")
        case errno.EACCES | errno.EPERM:
            return (
                "permission denied; join the port's group ('sudo usermod -aG dialout $USER') and log in again"
            )
        case errno.EBUSY | errno.EAGAIN:
            return "the port is in use; stop the other program that has it open"
        case None | errno.EISDIR | errno.ENOTTY:  # pyserial gives no number when a file is no terminal
            return "not a serial port; name one such as /dev/ttyUSB0, or give a log to 'edgesoh analyze'"
        case number:
            return f"cannot open the port ({os.strerror(number)}); check the adapter and its cable"
