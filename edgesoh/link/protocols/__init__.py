"""The protocols, one file each."""

from edgesoh.errors import LinkError
from edgesoh.link.decoder import PolledDecoder, StreamDecoder
from edgesoh.link.protocols import bridge, jbd

PROTOCOLS: dict[str, type[PolledDecoder] | type[StreamDecoder]] = {
    "bridge": bridge.BridgeDecoder,
    "jbd": jbd.JbdDecoder,
}


def decoder_for(protocol: str, address: int | None = None) -> PolledDecoder | StreamDecoder:
    if protocol not in PROTOCOLS:
        raise LinkError(f"unknown protocol {protocol!r}; choose from {', '.join(PROTOCOLS)}")
    return PROTOCOLS[protocol](address)
