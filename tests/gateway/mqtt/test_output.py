import json
import logging
import math
import os
import socket
import subprocess
import sys
import threading
from pathlib import Path

from edgesoh import Estimate
from edgesoh.errors import StoreError
from edgesoh.gateway.board import Reported
from edgesoh.link.reading import Reading

from support.board import MemoryBoard, pack_status
from support.broker import HOST, Broker, eventually

STATUS, HOUSE = "edgesoh/shed/status", "edgesoh/shed/house"
READING = Reading(time_s=1.7e9, voltage_v=13.2, current_a=-4.5, cell_voltages_v=(3.3, math.nan))


def report(board, count):
    for _ in range(count):
        board.report("house", Estimate(time_s=1.7e9 + len(board.reported), soh=0.9))


def numbers(subscriber):
    return [each["number"] for each in subscriber.objects(f"{HOUSE}/estimate")]


def test_state_is_retained_and_comes_before_online(broker, board, start):
    report(board, 1)
    board.change("house", reading=READING)
    early = broker.subscriber()
    start(broker.port)
    early.awaits(STATUS, "online")
    order = [topic for topic, _ in early.messages]
    assert order.index(f"{HOUSE}/health") < order.index(f"{HOUSE}/availability") < order.index(STATUS)
    eventually(lambda: board.cursor == 1)
    late = broker.subscriber()
    late.awaits(STATUS, "online")
    assert eventually(lambda: late.objects(f"{HOUSE}/health"))[0]["soh_pct"] == 90
    assert eventually(lambda: late.objects(f"{HOUSE}/reading"))[0]["cell_voltages_v"] == [3.3, None]
    assert numbers(late) == []


def test_stale_reading_is_unavailable_and_blank_while_health_stays(broker, board, start):
    report(board, 1)
    board.change("house", reading=READING)
    heard = broker.subscriber()
    start(broker.port)
    heard.awaits(f"{HOUSE}/availability", "online")
    board.change("house", reading=None, reading_age_s=90.0, problem="the BMS does not answer")
    eventually(lambda: heard.objects(f"{HOUSE}/reading")[-1]["voltage_v"] is None)
    assert heard.latest[f"{HOUSE}/availability"] == "offline"
    assert heard.objects(f"{HOUSE}/link")[-1]["detail"] == "the BMS does not answer"
    assert [each["estimated_at"] for each in heard.objects(f"{HOUSE}/health")] == [
        "2023-11-14T22:13:20+00:00"
    ]


def test_readings_follow_at_the_interval_and_what_is_unchanged_is_not_repeated(broker, board, start):
    board.change("house", reading=READING)
    heard = broker.subscriber()
    start(broker.port, interval_s=0.05, discovery=False)
    heard.awaits(STATUS, "online")
    board.change("house", reading=Reading(time_s=1.7e9 + 1, voltage_v=13.1, current_a=0.0))
    eventually(lambda: heard.objects(f"{HOUSE}/reading")[-1]["voltage_v"] == 13.1)
    assert len(heard.texts(f"{HOUSE}/health")) == 1
    assert all(topic.startswith("edgesoh/shed/") for topic in heard.latest)


def test_stop_hands_over_the_last_estimate_and_says_offline(broker, board, start):
    board.change("house", reading=READING)
    heard = broker.subscriber()
    output = start(broker.port)
    heard.awaits(STATUS, "online")
    report(board, 1)
    output.stop()
    heard.awaits(f"{HOUSE}/availability", "offline")
    assert (numbers(heard), board.cursor, output.problem) == ([1], 1, None)
    eventually(lambda: "Client edgesoh__shed disconnected." in broker.log)
    assert heard.texts(STATUS) == ["online", "offline"]


def test_killed_gateway_goes_offline_by_its_will(broker):
    script = f"""
from edgesoh.gateway.mqtt import MqttOutput, MqttSettings
from support.board import MemoryBoard
MqttOutput(MqttSettings("{HOST}", {broker.port}, gateway="shed"), MemoryBoard()).start()
input()
"""
    heard = broker.subscriber()
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, env=environment) as gateway:
        heard.awaits(STATUS, "online")
        gateway.kill()
    heard.awaits(STATUS, "offline")
    broker.subscriber().awaits(STATUS, "offline")


def test_estimates_made_while_the_broker_is_away_arrive_in_order(program, tmp_path, board, start, caplog):
    caplog.set_level(logging.INFO)
    with Broker(program, tmp_path, "persistence true", f"persistence_location {tmp_path}/") as broker:
        before = broker.subscriber("archive")
        output = start(broker.port)
        report(board, 3)
        output.wake()
        eventually(lambda: board.cursor == 3 and len(numbers(before)) == 3)
        broker.stop()
        report(board, 170)
        output.wake()
        eventually(lambda: "cannot be reached" in (output.problem or ""))
        assert board.cursor == 3
        broker.start()
        after = broker.subscriber("archive")
        eventually(lambda: 173 in numbers(after) and output.problem is None)
        assert list(dict.fromkeys(numbers(before) + numbers(after))) == list(range(1, 174))
        eventually(lambda: "taking messages again" in caplog.text)
        assert len(caplog.records) <= 4


def test_retained_state_returns_after_the_broker_forgets_it(broker, board, start):
    report(board, 1)
    before = broker.subscriber()
    start(broker.port)
    eventually(lambda: board.cursor == 1 and numbers(before))
    broker.stop()
    broker.start()
    after = broker.subscriber()
    retained = {topic: text for topic, text in before.latest.items() if not topic.endswith("/estimate")}
    eventually(lambda: after.latest == retained)


def test_next_run_resumes_after_the_last_delivered(broker, board, start):
    report(board, 5)
    board.delivered(3)
    heard = broker.subscriber()
    start(broker.port)
    eventually(lambda: 5 in numbers(heard))
    assert numbers(heard) == [4, 5]


def test_frozen_broker_moves_no_cursor_and_does_not_hold_up_stop(broker, board, start, monkeypatch):
    monkeypatch.setattr("edgesoh.gateway.mqtt.output.STOP_S", 0.2)
    heard = broker.subscriber()
    output = start(broker.port)
    heard.awaits(STATUS, "online")
    with broker.frozen():
        board.reported.append(
            Reported(1, "house", Estimate(time_s=1.0))
        )  # so that it is the first thing sent
        output.wake()
        output.stop()
        eventually(lambda: "does not answer" in (output.problem or ""))
        assert board.cursor == 0
    heard.awaits(STATUS, "offline")
    start(broker.port)
    eventually(lambda: board.cursor == 1)


def test_broker_that_hangs_is_one_problem_until_it_wakes(broker, start, monkeypatch):
    with broker.frozen(), monkeypatch.context() as patch:
        patch.setattr("edgesoh.gateway.mqtt.connection.ANSWER_S", 0.1)
        output = start(broker.port)
        assert eventually(lambda: output.problem) == (
            f"the MQTT broker at {HOST}:{broker.port} does not answer; check the broker and the network"
        )
    eventually(lambda: output.problem is None)


def test_estimate_that_the_broker_refuses_is_kept_until_it_is_allowed(program, tmp_path, board, start):
    rules = tmp_path / "acl"
    rules.write_text("topic read #\n")
    report(board, 3)
    with Broker(program, tmp_path, f"acl_file {rules}") as broker:
        heard = broker.subscriber()
        output = start(broker.port, interval_s=0.1, discovery=False)
        assert "refuses messages on edgesoh/shed/" in eventually(lambda: output.problem)
        assert board.cursor == 0
        rules.write_text("topic readwrite #\n")
        broker.reload()
        heard.awaits(STATUS, "online")
        eventually(lambda: board.cursor == 3 and output.problem is None and numbers(heard) == [1, 2, 3])


def test_refused_discovery_does_not_hold_up_estimates(program, tmp_path, board, start):
    (tmp_path / "acl").write_text("topic readwrite edgesoh/#\n")
    report(board, 2)
    with Broker(program, tmp_path, f"acl_file {tmp_path}/acl") as broker:
        output = start(broker.port)
        assert "refuses messages on homeassistant/" in eventually(lambda: output.problem)
        eventually(lambda: board.cursor == 2)


def test_broker_with_a_small_window_gets_everything(program, tmp_path, board, start):
    report(board, 60)
    with Broker(program, tmp_path, "max_inflight_messages 1") as broker:
        start(broker.port)
        eventually(lambda: board.cursor == 60)
        assert broker.log.count("as edgesoh__shed") == 1


def test_broker_that_refuses_mqtt_5_is_asked_in_3_1_1(start):
    levels = []
    with socket.create_server((HOST, 0)) as server:
        server.settimeout(10)
        output = start(server.getsockname()[1])
        for code in (1, 4):  # unacceptable protocol version, then bad user name or password
            with server.accept()[0] as peer:
                levels.append(peer.recv(1000).partition(b"MQTT")[2][0])
                peer.sendall(bytes([0x20, 2, 0, code]))
        assert "refused the login (bad user name or password)" in eventually(lambda: output.problem)
    assert levels == [5, 4]


def test_port_that_does_not_speak_mqtt_is_a_plain_problem(start):
    with socket.create_server((HOST, 0)) as server:
        server.settimeout(10)
        output = start(server.getsockname()[1])
        for _ in range(2):
            with server.accept()[0] as peer:
                peer.recv(1000)
                peer.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n" * 8)
        assert "check the port" in eventually(lambda: output.problem)


def test_unreadable_store_is_a_problem_but_state_goes_on(broker, board, start):
    report(board, 1)
    board.store_error = StoreError("the store is damaged")
    board.troubles = {"store": "the disk is full", "mqtt": "the broker cannot be reached"}
    heard = broker.subscriber()
    output = start(broker.port, interval_s=0.05)
    assert "the store is damaged" in eventually(lambda: output.problem)
    heard.awaits(STATUS, "online")
    assert heard.objects("edgesoh/shed/problems")[0]["parts"] == {"store": "the disk is full"}
    board.store_error = None
    eventually(lambda: board.cursor == 1 and output.problem is None)


def test_bug_does_not_end_the_output(broker, board, start):
    report(board, 1)
    board.store_error = ZeroDivisionError()
    output = start(broker.port)
    assert "ZeroDivisionError" in eventually(lambda: output.problem)
    board.store_error = None
    eventually(lambda: board.cursor == 1)


def test_birth_of_home_assistant_brings_discovery_and_state_again(broker, start, monkeypatch):
    monkeypatch.setattr("edgesoh.gateway.mqtt.session._MOST_BIRTH_DELAY_S", 0.0)
    heard = broker.subscriber()
    start(broker.port, discovery_prefix="ha")
    heard.awaits(STATUS, "online")
    heard.publish("homeassistant/status", "online")
    eventually(lambda: len(heard.texts(STATUS)) == 2)
    assert len(heard.texts("ha/sensor/edgesoh__shed__house/health_soh_pct/config")) == 2
    assert len(heard.texts(f"{HOUSE}/health")) == 2


def test_pack_that_left_the_configuration_is_withdrawn(broker, start):
    heard = broker.subscriber()
    first = start(broker.port, MemoryBoard(pack_status("house"), pack_status("boat")))
    heard.awaits(STATUS, "online")
    first.stop()
    start(broker.port, interval_s=0.1)
    heard.awaits("edgesoh/shed/boat/availability", "")
    assert {text for topic, text in heard.latest.items() if "boat" in topic} == {""}
    assert all(text for topic, text in heard.latest.items() if "boat" not in topic)


def test_odd_names_stay_text_and_stay_apart(broker, start):
    names = [
        '<b>=1+#/"',
        "{{ 1 + 1 }}",
        "Küche",
        "Kuche",
        "电池",
        "電池",
        "a b",
        "a-b",
        "A-B",
        "a/b",
        "status",
    ]
    board = MemoryBoard(*map(pack_status, names))
    for name in names:
        board.report(name, Estimate(time_s=1.0, soh=math.nan, sources={"count": math.inf}))
    heard = broker.subscriber()
    start(broker.port, board, gateway="Shed #1")
    eventually(lambda: sum(topic.endswith("/estimate") for topic in heard.latest) == len(names))
    for leaf in ("health", "estimate"):
        topics = [topic for topic in heard.latest if topic.endswith(f"/{leaf}")]
        assert [heard.objects(topic)[0]["pack"] for topic in topics] == names
        assert {topic.count("/") for topic in topics} == {3}
    configs = [json.loads(text) for topic, text in heard.latest.items() if topic.endswith("/config")]
    assert len({config["unique_id"] for config in configs}) == len(configs)
    assert {config["device"]["name"] for config in configs} == {*names, "edgesoh Shed #1"}
    for config in configs:
        key = config["value_template"].removeprefix("{{ value_json.").removesuffix(" }}")
        assert key in heard.objects(config["state_topic"])[0]
        assert all(each["topic"] in heard.latest for each in config["availability"])


def test_retries_leak_no_thread_or_file(program, tmp_path, start):
    with Broker(program, tmp_path, passwords={"someone": "else"}) as broker:
        threads, files = threading.active_count(), len([*Path("/dev/fd").iterdir()])
        output = start(broker.port)
        eventually(lambda: broker.log.count("not authorised") >= 8)
        output.stop()
        assert threading.active_count() <= threads
        assert len([*Path("/dev/fd").iterdir()]) <= files
