import json

import pytest

from edgesoh import Engine
from edgesoh.state import document, layout

from support import lives, saved

WHAT_TO_DO = """The saved layout has changed, so stores in the field would no longer open as they should.
If the attribute is a constant, a cache or a link, name it in its Part's `rebuilt` in edgesoh/state/layout.py.
Otherwise raise VERSION there, add a function to MIGRATIONS under the old version (it may do nothing if attributes
were only added and their defaults are right), and run: PYTHONPATH=tests python -m support.saved"""


def test_layout_changes_only_with_its_version():
    path = saved.FOLDER / str(layout.VERSION) / "layout.json"
    assert path.exists(), WHAT_TO_DO
    assert saved.present_layout() == json.loads(path.read_text()), WHAT_TO_DO


def test_every_earlier_version_has_a_migration_and_recorded_states():
    assert sorted(layout.MIGRATIONS) == list(range(1, layout.VERSION))
    assert sorted(int(each.name) for each in saved.FOLDER.iterdir()) == list(range(1, layout.VERSION + 1))


def test_rebuilt_attributes_exist():
    for name, part in layout.PARTS.items():
        if part.rebuilt:
            assert set(part.rebuilt.split()) <= saved.assigned(part.cls), name


@pytest.mark.parametrize("version", range(1, layout.VERSION + 1))
@pytest.mark.parametrize("name", saved.LIVES)
def test_states_recorded_by_every_version_carry_on(name, version):
    pack, log, _ = saved.LIVES[name]()
    engine = Engine.restore((saved.FOLDER / str(version) / f"{name}.state").read_bytes(), pack)
    with lives.short_records():
        *_, last = engine.run([log[saved.cut_of(log) :]])
        *_, unbroken = Engine(pack).run([log])
    assert last.soh == pytest.approx(unbroken.soh, abs=0.01)
    assert last.cycles == pytest.approx(unbroken.cycles, rel=0.02)


def test_migrations_run_in_order_and_a_new_attribute_keeps_its_default(monkeypatch):
    pack, log, _ = lives.storage()
    engine = Engine(pack)
    engine.feed(log[:500])
    data, first = saved.plain(engine.save()), layout.VERSION
    usage = data["assessment"]["_usage"]
    usage["turns"] = usage.pop("cycles")
    del data["assessment"]["_alarm"]["raised"], data["assessment"]["_sources"]["count"]

    def rename(old, new):
        return lambda data: data["assessment"]["_usage"].update({new: data["assessment"]["_usage"].pop(old)})

    monkeypatch.setattr(
        layout, "MIGRATIONS", {first: rename("turns", "laps"), first + 1: rename("laps", "cycles")}
    )
    monkeypatch.setattr(layout, "VERSION", first + 2)
    assert Engine.restore(document.write(data, first), pack).feed(log[500:700]) == engine.feed(log[500:700])
