"""A serial port whose every failure is one clear line."""

import errno
import os
import select
import termios
from contextlib import suppress
from pathlib import Path
from typing import Self

import serial
from serial.tools.list_ports import comports

from edgesoh.errors import LinkError
from edgesoh.link.counters import LinkCounters

BY_ID = Path("/dev/serial/by-id")
PSEUDO = ("/dev/pts/", "/dev/ttys")
READ_BYTES = 4096
WRITE_TIMEOUT_S = 5.0
PARITIES = {"none": serial.PARITY_NONE, "even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD}


# Links whose pseudo-terminal has gone. Its number passes to the next program that asks for one.
_spent_links: set[tuple[int, int]] = set()


class PortLostError(LinkError):
    """The port was open, and has gone."""


class Port:
    """An open port with 8 data bits and 1 stop bit, locked against other programs that ask for the lock."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        baud: int,
        parity: str = "none",
        counters: LinkCounters | None = None,
    ) -> None:
        self.path = os.fspath(path)
        self.baud = baud
        self._counters = counters or LinkCounters()
        if baud <= 0:
            raise LinkError(f"--baud must be above 0, not {baud}")
        if parity not in PARITIES:
            raise LinkError(f"--parity must be one of {', '.join(PARITIES)}, not {parity!r}")
        is_pseudo = os.path.realpath(self.path).startswith(PSEUDO)
        self._link = _last_link(self.path) if is_pseudo else None
        if self._link in _spent_links:
            raise LinkError(
                f"{self.path}: the pseudo-terminal behind this link has closed; make the link again"
            )
        try:
            self._serial = serial.Serial(
                self.path,
                baud,
                parity=PARITIES["none" if is_pseudo else parity],  # a pseudo-terminal refuses any other
                timeout=0,
                write_timeout=WRITE_TIMEOUT_S,
                exclusive=True,
            )
        except OSError as error:
            if self._link and error.errno == errno.ENOENT:
                _spent_links.add(self._link)
            raise LinkError(f"{self.path}: {_explain(error)}") from None
        except (ValueError, OverflowError, termios.error):
            raise LinkError(
                f"{self.path}: the port cannot run at {baud} baud with parity {parity}; check --baud and --parity"
            ) from None

    def __enter__(self) -> Self:
        self._counters.connected = True
        return self

    def __exit__(self, *_: object) -> None:
        self._counters.connected = False
        with suppress(OSError):
            self._serial.close()

    def receive(self, wait_s: float) -> bytes:
        """Whatever has arrived, waiting up to `wait_s` for the first byte."""
        try:
            # pyserial's read would wait a second time, and system calls are most of what a poll costs.
            descriptor = self._serial.fileno()
            if not select.select([descriptor], [], [], max(wait_s, 0))[0]:
                return b""
            data = os.read(descriptor, READ_BYTES)
        except BlockingIOError:
            return b""
        except OSError:
            raise self._lost() from None
        if not data:  # an adapter that has been unplugged is always ready, and has nothing
            raise self._lost()
        self._counters.received_bytes += len(data)
        return data

    def send(self, data: bytes) -> None:
        try:
            with suppress(BlockingIOError):
                data = data[os.write(self._serial.fileno(), data) :]
            if data:  # only now is pyserial's waiting needed
                self._serial.write(data)
        except OSError:
            raise self._lost() from None

    def _lost(self) -> PortLostError:
        if self._link:
            _spent_links.add(self._link)
        return PortLostError(f"{self.path}: the port has gone; check the adapter and its cable")


def list_ports() -> dict[str, str]:
    """This machine's serial ports, each under its most lasting name, with a description. None is opened."""
    ports = {}
    for port in sorted(comports()):
        name = lasting_name(port.device) or port.device
        words = (port.device, port.description, port.manufacturer)
        ports[name] = ", ".join(word for word in words if word and word not in (name, "n/a"))
    return ports


def lasting_name(path: str) -> str | None:
    """The name under which an adapter comes back. None for a pseudo-terminal, whose name passes to strangers."""
    if Path(path).is_symlink():
        return path
    target = Path(path).resolve()
    links = [str(link) for link in sorted(BY_ID.glob("*")) if link.resolve() == target]
    if links and not _has_twin(str(target)):
        return links[0]
    return None if str(target).startswith(PSEUDO) else path


def _last_link(path: str) -> tuple[int, int] | None:
    """What tells the link that names the device itself from one made later."""
    link, found = Path(path), None
    with suppress(OSError):
        while link.is_symlink():
            status = link.lstat()
            link, found = link.parent / link.readlink(), (status.st_ino, status.st_ctime_ns)
    return found


def _has_twin(device: str) -> bool:
    """Like adapters without serial numbers share one link, which may pass to the other pack's."""
    kinds = {port.device: (port.vid, port.pid, port.serial_number) for port in comports() if port.vid}
    return device in kinds and list(kinds.values()).count(kinds[device]) > 1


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
