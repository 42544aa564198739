"""The device's end of each protocol, one file each."""

from edgesoh.simulate.devices import bridge, jbd
from edgesoh.simulate.devices.device import PolledDevice, StreamDevice

DEVICES: dict[str, type[PolledDevice] | type[StreamDevice]] = {
    "bridge": bridge.BridgeDevice,
    "jbd": jbd.JbdDevice,
}
