import pytest
from serial.tools.list_ports_common import ListPortInfo

import edgesoh
from edgesoh import Samples
from edgesoh.cli import main
from edgesoh.link import master, port, scan
from edgesoh.link.protocols import PROTOCOLS
from edgesoh.simulate.devices import DEVICES

from support.line import answering, line

PACK = Samples([0], -2.5, 13.2, 25, [[3.3] * 4])
ROW = PACK.table[0]


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    monkeypatch.setattr(scan, "PROBE_S", 0.05)
    monkeypatch.setattr(master.Master, "_await_quiet", lambda self, port, _: self.listen(port, 0))


def found(findings):
    return [(each.protocol, each.dialect, each.address) for each in findings]


def test_every_pack_on_a_bus_is_found_though_the_protocol_is_not_given():
    with line(answering([DEVICES["pace"](1), DEVICES["pace"](5)], ROW)) as wire:
        findings = edgesoh.scan(wire.port, listen_s=0.01)
    assert found(findings) == [("pace", None, 1), ("pace", None, 5)]
    assert findings[1].command == f"edgesoh read --port {wire.port} --protocol pace --address 5 --baud 9600"


def test_board_that_answers_to_two_addresses_is_one_pack():
    with line(answering([DEVICES["daly"](0), DEVICES["daly"](1)], ROW)) as wire:
        assert found(edgesoh.scan(wire.port, protocol="daly", listen_s=0.01)) == [("daly", None, 1)]


def test_dialects_that_differ_only_in_scale_are_both_listed(capsys):
    with line(answering([DEVICES["modbus"](1, "eg4-ll-10ma")], ROW)) as wire:
        assert (
            main(["scan", "--port", wire.port, "--protocol", "modbus", "--address", "1", "--listen", "0.01"])
            == 0
        )
    text = capsys.readouterr().out
    assert "Choose" in text
    assert "eg4-ll-10ma at 9600 baud, address 1: 13.2 V, -2.5 A" in text
    assert "eg4-ll-100ma at 9600 baud, address 1: 13.2 V, -25 A" in text


def test_device_that_speaks_unasked_is_found_without_a_byte_sent():
    with line(chatter=DEVICES["vedirect"]().frames(PACK)) as wire:
        (finding,) = edgesoh.scan(wire.port, listen_s=0.4)
        assert (finding.protocol, finding.baud, wire.all_heard()) == ("vedirect", 19200, b"")


def test_bus_with_a_master_is_only_overheard():
    device = DEVICES["seplos"](3)
    with line(chatter=[device.requests[0] + device.answer(b"", ROW)]) as wire:
        findings = edgesoh.scan(wire.port, listen_s=0.4)
        assert wire.all_heard() == b""
    assert (found(findings), findings[0].other_master) == ([("seplos", None, 3)], True)


@pytest.mark.parametrize(
    ("traffic", "words"),
    [(b"~25014642E00201FD30\r", "another master"), (b"\x7e\x01" * 9, "no known protocol")],
)
def test_busy_line_that_gives_no_reading_is_not_probed(traffic, words):
    with line(chatter=[traffic]) as wire:
        with pytest.raises(edgesoh.EdgesohError, match=words):
            edgesoh.scan(wire.port, protocol="jbd", listen_s=0.3)
        assert wire.all_heard() == b""


def test_probing_stops_when_a_master_speaks():
    with line(lambda request: [b"~25094642E00209FD20\r"]) as wire:
        with pytest.raises(edgesoh.EdgesohError, match="another master"):
            edgesoh.scan(wire.port, listen_s=0.01)
        assert wire.all_heard().hex() == "dda50300fffd77"


def test_silent_line_gets_only_the_reads_of_polled_protocols(monkeypatch):
    monkeypatch.setattr(scan, "PROBE_S", 0.001)
    with line() as wire:
        with pytest.raises(edgesoh.EdgesohError, match="nothing speaks"):
            edgesoh.scan(wire.port, listen_s=0.01)
        heard = wire.all_heard()
    assert b"\x10\x16\x20" not in heard  # jk-pb's trigger
    assert b"\xfa\x05" not in heard  # zketech's connect
    decoders = [
        kind(address, dialect)
        for kind in PROTOCOLS.values()
        for dialect in kind.dialects or [None]
        for address in kind.usual_addresses or [None]
    ]
    reads = {decoder.queries[0].request for decoder in decoders if hasattr(decoder, "queries")}
    for request in sorted(reads, key=len, reverse=True):
        assert request in heard
        heard = heard.replace(request, b"")
    assert heard == b""


def test_ports_are_listed_by_their_lasting_names_and_not_opened(tmp_path, monkeypatch, capsys):
    adapter = ListPortInfo(str(tmp_path / "ttyUSB0"))
    adapter.description = "FT232R"
    (tmp_path / "by-id").mkdir()
    (tmp_path / "by-id/usb-FTDI").symlink_to(adapter.device)
    monkeypatch.setattr(port, "BY_ID", tmp_path / "by-id")
    monkeypatch.setattr(port, "comports", lambda: [adapter])
    assert main(["scan"]) == 0
    assert capsys.readouterr().out == f"{tmp_path}/by-id/usb-FTDI  {adapter.device}, FT232R\n"
