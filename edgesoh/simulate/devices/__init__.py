"""The device's end of each protocol, one file each."""

from edgesoh.simulate.devices import (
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
from edgesoh.simulate.devices.device import PolledDevice, StreamDevice

DEVICES: dict[str, type[PolledDevice] | type[StreamDevice]] = {
    "bridge": bridge.BridgeDevice,
    "jbd": jbd.JbdDevice,
    "daly": daly.DalyDevice,
    "jk": jk.JkDevice,
    "jk-pb": jk_pb.JkPbDevice,
    "pylontech": pylontech.PylontechDevice,
    "pace": pace.PaceDevice,
    "seplos": seplos.SeplosDevice,
    "eg4": eg4.Eg4Device,
    "vedirect": vedirect.VeDirectDevice,
    "modbus": modbus.ModbusDevice,
    "zketech": zketech.ZketechDevice,
    "atorch": atorch.AtorchDevice,
    "scpi": scpi.ScpiDevice,
    "lines": lines.LinesDevice,
}
# Those that the decoders in `ACTIVE` talk to.
ACTIVE_DEVICES: dict[str, type[PolledDevice] | type[StreamDevice]] = {"jk-pb": jk_pb.JkPbPolledDevice}
