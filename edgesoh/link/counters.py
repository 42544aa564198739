"""What a link has been through."""

from dataclasses import dataclass


@dataclass(slots=True)
class LinkCounters:
    """Totals for one port since it was first opened, and its present state. Any thread may read them."""

    readings: int = 0
    impossible: int = 0  # readings dropped, though their checksums were good
    requests: int = 0
    unanswered: int = 0
    echoes: int = 0
    foreign_requests: int = 0
    received_bytes: int = 0
    port_losses: int = 0
    lost_frames: int = 0  # these two only where frames are numbered
    device_restarts: int = 0
    connected: bool = False
    other_master: bool = False  # while it is true, nothing is sent
