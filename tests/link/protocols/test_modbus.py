import asyncio
import os
import select
import struct
import time
import tty
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymodbus.framer import FramerRTU
from pymodbus.server import ModbusSerialServer
from pymodbus.simulator import DataType, SimData, SimDevice

import edgesoh
from edgesoh.errors import LinkError
from edgesoh.link import bus
from edgesoh.link.decoder import Query, Request
from edgesoh.link.protocols.modbus import ModbusDecoder

from support.instruments import each_bit_flipped, pieces, recorded

CELLS_MV = [3300 + cell for cell in range(15)]
PACE = [
    0x10000 - 1250,
    4960,
    80,
    97,
    7760,
    9700,
    10000,
    41,
    *[0] * 7,
    *CELLS_MV,
    0,
    215,
    0xFFFF,
    0x8000,
    0,
    0,
    0,
]
OWN_MAP = """
format = 1
baud = 38400
address = 7
function = 4
reads = [{ first = 0x400, count = 2 }, { first = 10, count = 2 }]
[values]
voltage_v = { register = 0x400, type = "f32", scale = 1 }
current_a = { register = 10, type = "s32-low-first", scale = -0.001 }
"""


def sealed(body):
    return body + FramerRTU.compute_CRC(body).to_bytes(2, "big")


def request(first, count, address=1, function=3):
    return sealed(struct.pack(">BBHH", address, function, first, count))


def reply(words, address=1, function=3):
    return sealed(struct.pack(f">BBB{len(words)}H", address, function, 2 * len(words), *words))


def answer(decoder, asked, data):
    decoder.expect(Query(asked))
    return decoder.feed(data)


@pytest.fixture
def own_map(tmp_path):
    path = tmp_path / "meter.toml"
    path.write_text(OWN_MAP)
    return path


def test_every_recorded_frame_decodes_or_is_rejected_as_marked(reference):
    for frame in recorded(reference, "modbus-rtu"):
        asked, expected = bytes.fromhex(frame["request_hex"]), frame["expect"]
        decoder = ModbusDecoder(asked[0], frame["map"].replace("pace_variant", "gobel").split("_")[0])
        assert decoder.find_request(asked + frame["data"]).end == len(asked)
        assert decoder.find_request(frame["data"]) is None
        fields = answer(decoder, asked, frame["data"])
        if "ambient_temperature_c" in expected:  # a reading has no place for these, but a map can reach them
            values = decoder.map.values
            values["temperatures_c"] = replace(values["temperatures_c"], register=0x1118, count=2)
            others = answer(decoder, asked, frame["data"])["temperatures_c"]
            fields["ambient_temperature_c"], fields["mos_temperature_c"] = others
        assert bool(fields) != frame.get("reject", False)
        assert fields.keys() == expected.keys()
        for key, value in expected.items():
            assert fields[key] == pytest.approx(value), frame["note"]


def test_reads_from_the_server_of_pymodbus():
    async def read_from_server():
        # The server and the reader each open a port by name, so two terminals are joined back to back.
        (near, reader_end), (far, server_end) = os.openpty(), os.openpty()
        loop = asyncio.get_running_loop()
        for source, sink, end in ((near, far, reader_end), (far, near, server_end)):
            tty.setraw(end)
            loop.add_reader(source, lambda a, b: os.write(b, os.read(a, 4096)), source, sink)
        device = SimDevice(3, [SimData(0, values=PACE, datatype=DataType.REGISTERS)])
        server = ModbusSerialServer(device, port=os.ttyname(server_end), baudrate=9600)
        await server.serve_forever(background=True)
        try:
            port = os.ttyname(reader_end)
            return await asyncio.to_thread(edgesoh.read, port, "modbus", address=3, dialect="pace")
        finally:
            await server.shutdown()
            for descriptor in (near, far, reader_end, server_end):
                loop.remove_reader(descriptor)
                os.close(descriptor)

    reading = asyncio.run(read_from_server())
    assert (reading.voltage_v, reading.current_a, reading.soh_pct, reading.cycles) == (49.6, -12.5, 97, 41)
    assert reading.cell_voltages_v == tuple(millivolts / 1000 for millivolts in CELLS_MV)
    assert reading.temperatures_c == (21.5, -0.1, 0)


@pytest.mark.parametrize(
    ("dialect", "baud", "sent"),
    [
        ("seplos3", 19200, [request(0x1000, 17, function=4), request(0x1100, 26, function=4)]),
        ("pace", 9600, [request(0, 37)]),
        ("gobel", 9600, [request(0, 59)]),
        ("renogy", 9600, [request(5042, 7, 0x30), request(5000, 34, 0x30)]),
        ("eg4-ll-10ma", 9600, [request(0, 37)]),
    ],
)
def test_map_gives_the_speed_and_the_reads(dialect, baud, sent):
    decoder = ModbusDecoder(dialect=dialect)
    assert (decoder.baud, [query.request for query in decoder.queries]) == (baud, sent)
    assert [query.required for query in decoder.queries] == [True, False][: len(sent)]


@pytest.mark.parametrize(("dialect", "amps", "ah"), [("eg4-ll-10ma", -1.5, 80), ("eg4-ll-100ma", -15, 8)])
def test_eg4_maps_differ_only_in_scale(dialect, amps, ah):
    words = [1320, 0x10000 - 150, *[3300] * 4, *[0] * 15, 80, 0, 99, 75, 0, 0, 0, 0, 0, 12, *[0] * 5, 4]
    assert answer(ModbusDecoder(dialect=dialect), request(0, 37), reply(words)) == {
        "voltage_v": 13.2,
        "current_a": amps,
        "cell_voltages_v": (3.3,) * 4,
        "remaining_ah": ah,
        "soh_pct": 99,
        "soc_pct": 75,
        "cycles": 12,
    }


@given(st.binary(max_size=600), st.integers(1, 90))
def test_reply_is_found_after_noise_echo_and_another_packs_reply(noise, size):
    stream = noise + b"\x01\x03\x4a" + request(0, 37) + reply([0] * 37, address=2) + reply(PACE)
    decoder = ModbusDecoder(dialect="pace")
    replies = [decoder.feed(piece) for piece in pieces(stream, size)]
    assert [each["voltage_v"] for each in replies if each is not None] == [49.6]


def test_no_single_flipped_bit_gives_a_reply():
    decoder = ModbusDecoder(dialect="pace")
    assert all(answer(decoder, request(0, 37), damaged) is None for damaged in each_bit_flipped(reply(PACE)))


def test_exception_is_a_refusal_that_names_its_code():
    decoder = ModbusDecoder(dialect="pace")
    assert decoder.feed(sealed(b"\x01\x83\x02")) == {}
    assert "exception 2" in decoder.remark


@pytest.mark.parametrize(
    ("dialect", "words"),
    [
        ("pace", [0, 5300, *PACE[2:]]),
        ("pace", [0, 1320, *[0] * 13, 4, *[3300] * 4, *[0] * 17]),
        ("gobel", PACE + [0] * 22),
    ],
)
def test_registers_that_belie_the_map_give_nothing(dialect, words):
    decoder = ModbusDecoder(dialect=dialect)
    assert decoder.feed(reply(words)) == {}
    assert "--dialect" in decoder.remark


def test_cells_are_checked_against_the_voltage_in_the_reply_before():
    decoder = ModbusDecoder(dialect="seplos3")
    pack, cells = (query.request for query in decoder.queries)
    for centivolts, fits in ((5280, True), (4950, False)):
        assert answer(decoder, pack, reply([centivolts, *[0] * 16], function=4))
        assert bool(answer(decoder, cells, reply([3300] * 16 + [2981] * 10, function=4))) == fits


def test_reply_to_another_masters_read_gives_the_values_that_it_holds_whole():
    decoder = ModbusDecoder(dialect="pace")
    found = decoder.find_request(b"\x01\x03\x00" + request(1, 20) + reply(PACE[1:21]))
    assert (found.start, found.end) == (3, 11)
    decoder.expect(found.query)
    fields = decoder.feed(reply(PACE[1:21]))
    assert fields.keys() == {
        "voltage_v",
        "soc_pct",
        "soh_pct",
        "remaining_ah",
        "full_ah",
        "design_ah",
        "cycles",
    }
    assert fields["voltage_v"] == 49.6


@pytest.mark.parametrize(
    "command",
    [
        request(0, 37, address=2),
        request(0, 37, function=4),
        request(900, 2),
        request(5, 1, function=6),
        sealed(bytes.fromhex("01 10 0005 0001 02 0000")),
    ],
)
def test_any_command_shows_another_master(command):
    assert ModbusDecoder(dialect="pace").find_request(command) == Request(0, len(command), None)


def test_pack_that_an_inverter_polls_is_read_without_a_byte_sent(monkeypatch):
    monkeypatch.setattr(bus, "LISTEN_S", 5.0)  # the other tests do not listen before they ask
    traffic = b"".join(
        request(0x1000, 8, address, 4)
        + reply([5280 + address, 0x10000 - 150, *[0] * 6], address, 4)
        + request(0x1100, 16, address, 4)
        + reply([3300 + address] * 16, address, 4)
        for address in (1, 2)
    )
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(edgesoh.read, os.ttyname(theirs), "modbus", dialect="seplos3", address=2)
        while not future.done():
            for piece in pieces(traffic, 11):
                os.write(ours, piece)
                time.sleep(0.002)
    sent = os.read(ours, 4096) if select.select([ours], [], [], 0)[0] else b""
    os.close(ours)
    os.close(theirs)
    reading = future.result()
    assert (reading.voltage_v, reading.current_a, sent) == (52.82, -1.5, b"")
    assert set(reading.cell_voltages_v) <= {3.302}  # the port may open between the two reads


def test_reply_whose_registers_spell_a_request_shows_no_other_master():
    data = reply([*PACE[:9], *struct.unpack(">4H", request(0, 8)), *PACE[13:]])
    decoder = ModbusDecoder(dialect="pace")
    assert all(decoder.find_request(data[:end]) is None for end in range(len(data) + 1))


def test_own_map_is_read_and_its_echo_is_not(own_map):
    decoder = ModbusDecoder(dialect=str(own_map))
    volts, amps = request(0x400, 2, 7, 4), request(10, 2, 7, 4)
    assert (decoder.baud, decoder.queries) == (38400, (Query(volts), Query(amps)))
    assert sealed(volts[:7]) == volts + b"\x00"
    assert answer(decoder, volts, volts + b"\x00") is None
    assert decoder.feed(reply([0x4148, 0], 7, 4)) == {"voltage_v": 12.5}
    assert answer(decoder, amps, reply([0x86A0, 1], 7, 4)) == {"current_a": -100}
    assert answer(decoder, volts, reply([0x7FC0, 0], 7, 4)) == {}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "format is 2"),
        ("function = 4", "function = 6", "function is 6.*only reads"),
        ("baud = 38400", "", "baud is missing"),
        ("address = 7", "address = true", "address is True"),
        (", scale = -0.001", "", "values.current_a.scale is missing"),
        ("scale = 1 ", "scale = 0 ", "values.voltage_v.scale is 0"),
        ("scale = 1 ", "scale = nan ", "values.voltage_v.scale is nan"),
        ("scale = 1 ", "scael = 1 ", "unknown key 'values.voltage_v.scael'"),
        ('"f32"', "[]", "values.voltage_v.type is .* u16"),
        ("current_a", "soc_pct", "values.current_a is missing"),
        ("register = 10", "register = 11", "no one read holds .*current_a"),
        ("first = 10, count = 2", "first = 10, count = 126", r"reads\[1\].count is 126"),
        ("first = 10", "first = 65535", r"reads\[1\].count is 2"),
        ("}]", "}, { first = 99, count = 1 }]", r"reads\[2\] adds no value"),
        ("}]", "}, 5]", r"reads\[2\] must be a table"),
        ("[values]", "[values", "not TOML.*line 7"),
    ],
)
def test_fault_in_a_map_is_named(own_map, old, new, message):
    own_map.write_text(OWN_MAP.replace(old, new))
    with pytest.raises(LinkError, match=f"meter.toml: {message}"):
        ModbusDecoder(dialect=str(own_map))


@pytest.mark.parametrize("dialect", [None, "eg4-ll", "", "."])
def test_map_is_never_guessed(dialect):
    with pytest.raises(LinkError, match=r"--dialect one of .*seplos3"):
        ModbusDecoder(dialect=dialect)
