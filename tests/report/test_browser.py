"""The served page in real Chromium, driven through its DevTools pipe."""

import json
import os
import select
import socket
import subprocess
from itertools import count

import pytest

from edgesoh import Reading
from edgesoh.gateway.web import HttpSettings, WebOutput

from support.board import MemoryBoard, pack_status
from support.pages import ODD_NAME, cells, curves, estimate, forecast

FLAGS = (
    "--headless",
    "--no-sandbox",  # it cannot be had as root in a container
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--disable-component-update",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--remote-debugging-pipe",
)
PHONE = {"width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": True}
LABELS = """[...document.querySelectorAll('.plot text')].map(each => each.getBoundingClientRect().toJSON())
    .filter(box => box.width)"""


class Tab:
    def __init__(self, pipe):
        self.events = []
        self._pipe, self._unread, self._numbers, self._session = pipe, b"", count(1), {}
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", **target, flatten=True)
        for domain in ("Page", "Network", "Log"):
            self.call(f"{domain}.enable")
        self.call("Emulation.setDeviceMetricsOverride", **PHONE)

    def call(self, method, **params):
        number = next(self._numbers)
        message = {"id": number, "method": method, "params": params, **self._session}
        self._pipe.sendall(json.dumps(message).encode() + b"\0")
        while (reply := self._next()).get("id") != number:
            pass
        return reply["result"]

    def open(self, url):
        self.events.clear()
        self.call("Page.navigate", url=url)
        while not self.heard("Page.loadEventFired"):
            self._next()

    def value(self, expression):
        return self.call("Runtime.evaluate", expression=expression, returnByValue=True)["result"]["value"]

    def heard(self, method):
        return [each["params"] for each in self.events if each.get("method") == method]

    def _next(self):
        while b"\0" not in self._unread:
            assert select.select([self._pipe], [], [], 60)[0], "Chromium does not answer"
            data = self._pipe.recv(65536)
            assert data, "Chromium has ended"
            self._unread += data
        message, self._unread = self._unread.split(b"\0", 1)
        self.events.append(json.loads(message))
        return self.events[-1]


@pytest.fixture(scope="module")
def tab(program, tmp_path_factory):
    home = tmp_path_factory.mktemp("chromium")
    words = [program("chromium", "chromium"), *FLAGS, f"--user-data-dir={home}"]
    ours, theirs = socket.socketpair()
    with theirs:
        # Chromium reads commands from descriptor 3 and answers on 4.
        shell = ["sh", "-c", 'exec "$@" 3<&0 4>&0 </dev/null', "sh"]
        process = subprocess.Popen([*shell, *words], stdin=theirs, env=os.environ | {"HOME": str(home)})
    try:
        with ours:
            yield Tab(ours)
        process.wait(10)  # it ends when its pipe does
    finally:
        process.kill()


@pytest.fixture(scope="module")
def url():
    reading = Reading(time_s=0, voltage_v=53.1, current_a=-4, cell_voltages_v=(3.3,) * 16, soh_pct=100)
    others = [pack_status(f"{k}{'W' * k}", estimate(1 - k / 200), reading_age_s=500.0) for k in range(63)]
    board = MemoryBoard(pack_status(ODD_NAME, reading=reading, reading_age_s=1.0), *others)
    for day in range(400):
        board.report(
            ODD_NAME, estimate(1 - day / 4000, day, cells=cells(16, weak=16), **forecast(200, 400, 900))
        )
    board.ic_curves[ODD_NAME] = curves(8)
    output = WebOutput(HttpSettings(port=0), board)
    output.start()
    yield output.url
    output.stop()


def check_loaded_cleanly(tab, url):
    requested = {each["request"]["url"] for each in tab.heard("Network.requestWillBeSent")}
    assert requested - {"data:,"} == {url}
    assert not tab.heard("Log.entryAdded")  # such as a breach of the policy, or a faulty SVG attribute
    assert tab.value("getComputedStyle(document.querySelector('main')).display") == "grid"
    assert tab.value("document.documentElement.scrollWidth") == PHONE["width"]


def open_odd_pack(tab, url):
    tab.open(url)
    link = tab.value(f"[...document.links].find(each => each.textContent == {json.dumps(ODD_NAME)}).href")
    tab.open(link)
    return link


def test_64_packs_fit_a_phone_and_fetch_nothing_else(tab, url):
    tab.open(url)
    check_loaded_cleanly(tab, url)
    assert tab.value("document.querySelectorAll('.packs > li').length") == 64


def test_an_odd_name_is_text_and_leads_to_its_page(tab, url):
    check_loaded_cleanly(tab, open_odd_pack(tab, url))
    assert tab.value("document.querySelector('h1').textContent") == ODD_NAME
    assert tab.value("document.querySelectorAll('h1 b').length") == 0
    assert (
        tab.value("document.querySelector('details').open = true, document.body.scrollWidth")
        == PHONE["width"]
    )


def test_chart_text_is_legible_on_a_phone(tab, url):
    open_odd_pack(tab, url)
    boxes = tab.value(LABELS)
    assert tab.value("document.querySelectorAll('.plot').length") == 4
    assert all(box["height"] >= 12 and 0 <= box["left"] < box["right"] <= PHONE["width"] for box in boxes)
    for index, one in enumerate(boxes):
        for other in boxes[:index]:
            across = min(one["right"], other["right"]) - max(one["left"], other["left"])
            down = min(one["bottom"], other["bottom"]) - max(one["top"], other["top"])
            assert min(across, down) <= 0


def test_the_page_follows_a_dark_theme(tab, url):
    tab.open(url)
    for scheme in ("dark", "light"):
        tab.call("Emulation.setEmulatedMedia", features=[{"name": "prefers-color-scheme", "value": scheme}])
        red = tab.value("+getComputedStyle(document.body).backgroundColor.match(/\\d+/)[0]")
        assert (red < 128) == (scheme == "dark")
