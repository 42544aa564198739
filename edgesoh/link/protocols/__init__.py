"""The protocols, one file each."""

from edgesoh.errors import LinkError
from edgesoh.link.decoder import PolledDecoder, StreamDecoder
from edgesoh.link.protocols import (
    atorch,
    bridge,
    daly,
    eg4,
    jbd,
    jk,
    jk_pb,
    lines,
    modbus,
    pace,
    pylontech,
    scpi,
    seplos,
    vedirect,
    zketech,
)

PROTOCOLS: dict[str, type[PolledDecoder] | type[StreamDecoder]] = {
    "bridge": bridge.BridgeDecoder,
    "jbd": jbd.JbdDecoder,
    "daly": daly.DalyDecoder,
    "jk": jk.JkDecoder,
    "jk-pb": jk_pb.JkPbDecoder,
    "pylontech": pylontech.PylontechDecoder,
    "pace": pace.PaceDecoder,
    "seplos": seplos.SeplosDecoder,
    "eg4": eg4.Eg4Decoder,
    "vedirect": vedirect.VeDirectDecoder,
    "modbus": modbus.ModbusDecoder,
    "zketech": zketech.ZketechDecoder,
    "atorch": atorch.AtorchDecoder,
    "scpi": scpi.ScpiDecoder,
    "lines": lines.LinesDecoder,
}
# Used instead only when the user asks, as their queries are no plain reads.
ACTIVE: dict[str, type[PolledDecoder]] = {"jk-pb": jk_pb.JkPbPolledDecoder}


def decoder_for(
    protocol: str, address: int | None = None, dialect: str | None = None, *, active: bool = False
) -> PolledDecoder | StreamDecoder:
    if protocol not in PROTOCOLS:
        raise LinkError(f"unknown protocol {protocol!r}; choose from {', '.join(PROTOCOLS)}")
    return (ACTIVE[protocol] if active and protocol in ACTIVE else PROTOCOLS[protocol])(address, dialect)
