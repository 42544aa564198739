import fcntl
import os
import select
import struct
import subprocess
import termios
import tty
from contextlib import contextmanager
from pathlib import Path
from threading import Thread

import pytest

from edgesoh.link.port import Port
from edgesoh.link.protocols.bridge import BridgeDecoder

PATIENCE_S = 60


@pytest.fixture(scope="session")
def gnu_arm(tool):
    return lambda name, *words: tool(f"arm-none-eabi-{name}", "gcc-arm-none-eabi", *words)


@pytest.fixture(scope="session")
def build(tool, gnu_arm, root, tmp_path_factory):
    """The folder in which CMake has built the example."""
    if not Path(gnu_arm("gcc", "-print-file-name=nano.specs").strip()).is_absolute():
        pytest.fail("newlib is not installed; try 'sudo apt install libnewlib-arm-none-eabi'")
    folder = tmp_path_factory.mktemp("firmware")
    tool("cmake", "cmake", "-S", root / "firmware_bridge/example", "-B", folder)
    assert "warning" not in (output := tool("cmake", "cmake", "--build", folder)), output
    tool("cmake", "cmake", "--build", folder, "--target", "esoh_gateway")
    return folder


@pytest.fixture(scope="session")
def board(program, build):
    """Gives a pseudo-terminal, on which the emulated board starts once a reader has opened it."""
    command = [program("qemu-system-arm", "qemu-system-arm"), "-M", "mps2-an386", "-display", "none"]
    command += ["-monitor", "none", "-serial", "stdio", "-kernel", build / "firmware.elf"]

    @contextmanager
    def connect():
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        # Opening a port empties it, and packet mode tells us when.
        fcntl.ioctl(ours, termios.TIOCPKT, struct.pack("i", 1))
        running = []

        def start():
            while select.select([ours], [], [], PATIENCE_S)[0]:
                if os.read(ours, 64)[0] & termios.TIOCPKT_FLUSHREAD:
                    running.append(subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=ours))
                    return

        starter = Thread(target=start)
        starter.start()
        try:
            yield os.ttyname(theirs)
        finally:
            termios.tcflush(theirs, termios.TCIFLUSH)  # frees the starter if no reader came
            starter.join()
            for emulator in running:
                emulator.kill()
                emulator.wait()
            os.close(ours)
            os.close(theirs)

    return connect


@pytest.fixture(scope="session")
def stream(board):
    """Every byte of one run."""
    received, decoder = bytearray(), BridgeDecoder()
    with board() as path, Port(path, decoder.baud) as port:
        while not decoder.ended:
            data = port.receive(PATIENCE_S)
            assert data, f"the firmware fell silent after {len(received)} bytes"
            decoder.feed(data, 0)
            received += data
    return bytes(received)


@pytest.fixture
def report(capsys):
    def show(*lines):
        with capsys.disabled():
            print("", *lines, sep="\n")

    return show
