import json

from edgesoh import Engine, Pack
from edgesoh.cli.output import EstimatePrinter
from edgesoh.cli.read import describe
from edgesoh.estimate import Estimate
from edgesoh.link import Reading
from edgesoh.link.reading import as_samples

FIRST = {"discharges": 1, "counted_ah": 2.4}
SECOND = {"discharges": 2, "counted_ah": 2.3, "filtered_ah": 2.35, "fade_ah": 0.05}


def reading(time_s, device):
    return Reading(time_s=time_s, voltage_v=3.7, current_a=0, device=device)


def printer_that_has_heard(as_json, address=None):
    printer = EstimatePrinter(as_json)
    for time_s, device in [(1000, FIRST), (2000, FIRST), (2500, None), (5000, SECOND)]:
        printer.devices[address].note(reading(time_s, device))
    return printer


def test_estimate_is_shown_with_the_results_of_its_own_time(capsys):
    printer_that_has_heard(True).show(Estimate(time_s=time_s) for time_s in (500, 940, 4000, 9000))
    shown = [json.loads(line).get("device", "no key") for line in capsys.readouterr().out.splitlines()]
    assert shown == ["no key", *[{"time_s": 1000, **FIRST}] * 2, {"time_s": 5000, **SECOND}]


def test_results_stay_with_their_pack(capsys):
    printer_that_has_heard(False, 2).show(Estimate(time_s=3000, address=address) for address in (1, 2))
    _, one, two = capsys.readouterr().out.splitlines()
    assert "device" not in one
    assert two.endswith("[device: 2.400 Ah]")


def test_summary_and_read_name_the_results_as_the_devices(capsys):
    engine = Engine(Pack(rated_ah=2.5, chemistry="nmc"))
    engine.feed(*as_samples([reading(time_s, None) for time_s in range(5)]))
    engine.finish()
    printer_that_has_heard(False).summarise(engine)
    words = "2 full discharges, 2.300 Ah in the last, 2.350 Ah filtered, 0.05 Ah lost with each"
    assert f"The device's own results: {words}; the estimate does not use them." in capsys.readouterr().out
    assert describe(reading(0, SECOND)).endswith(f"its results   {words}")
