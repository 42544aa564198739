import os
import resource
import shutil
import sqlite3
import tempfile
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from edgesoh import Pack, Samples
from edgesoh.errors import PackError, StoreError
from edgesoh.gateway import recorder as recording
from edgesoh.gateway.recorder import Recorder
from edgesoh.gateway.store import Store, StoreReader, schema, writer

from support.stores import PACK, batches, record, unbroken

FED = batches()
GAP = Samples((), (), (), after_gap=True)


def sql(folder, query, *parameters):
    with closing(sqlite3.connect(folder / "store.sqlite")) as connection, connection:
        return connection.execute(query, parameters).fetchall()


def refusal(folder, opener=Store):
    """The one line with which a store is turned down, unchanged."""
    before = (folder / "store.sqlite").read_bytes()
    with pytest.raises(StoreError) as caught:
        opener(folder)
    assert (folder / "store.sqlite").read_bytes() == before
    (line,) = str(caught.value).splitlines()
    return line


def noise(start, count):
    """A pack at rest, in numbers that do not compress."""
    rng = np.random.default_rng(start)
    return Samples(np.arange(start, start + count), rng.normal(0, 1e-3, count), rng.normal(7.4, 1e-3, count))


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(writer, "monotonic", lambda: now[0])
    return now


def test_restarts_change_no_estimate_and_all_is_read_back(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "CHECKPOINT_WORK", 1200)
    expected = unbroken(FED)
    assert [e for k in range(0, len(FED), 5) for e in record(tmp_path, FED[k : k + 5])] == expected
    assert expected[-1].cells
    with StoreReader(tmp_path) as reader:
        assert (reader.names(), reader.pack("a"), list(reader.estimates("a"))) == (["a"], PACK, expected)
        assert (reader.latest("a"), reader.latest("b"), reader.history("b", 5)) == (expected[-1], None, [])
        assert reader.history("a", 2) == [expected[0], expected[-1]]
        assert (reader.history("a", 1), reader.history("a", 999)) == (expected[-1:], expected)
        back = list(reader.samples("a"))
    assert Samples.join(back).table.tobytes() == Samples.join(FED).table.tobytes()
    assert [s.time_s[0] for s in back if s.after_gap] == [s.time_s[0] for s in FED if s.after_gap] != []


def test_widths_and_a_last_gap_are_kept_and_the_series_count_is_learnt(tmp_path):
    narrow = Samples.from_table(FED[1].table[:, :4])
    with Store(tmp_path) as store:
        recorder = Recorder(store, "a", Pack(10, "nmc"))
        for samples in (FED[0], narrow, FED[2], GAP, GAP):
            recorder.feed(samples)
        store.commit()
    with StoreReader(tmp_path) as reader:
        assert reader.pack().series == 2
        assert [(s.table.shape, s.after_gap) for s in reader.samples()] == [
            ((60, 6), False),
            ((60, 4), False),
            ((60, 6), False),
            ((0, 4), True),
        ]


def test_notes_labels_and_deliveries_outlast_a_restart_but_only_once_committed(tmp_path):
    with Store(tmp_path) as store:
        recorder = Recorder(store, "a", PACK)
        for samples in FED[:-1]:
            recorder.feed(samples, lambda estimate: replace(estimate, address=7))
        recorder.notes["boot"] = "first"
        reported = store.commit()
        store.delivered(reported[1].number)
        store.commit()
        recorder.notes["boot"] = "second"
        recorder.feed(FED[-1])
    assert {each.estimate.address for each in reported} == {7}
    with Store(tmp_path) as store, StoreReader(tmp_path) as reader:
        recorder = Recorder(store, "a", PACK)
        assert (recorder.notes, recorder.latest_s) == ({"boot": "first"}, FED[-2].time_s[-1])
        assert (reader.undelivered(None, 99), reader.undelivered(0, 1)) == (reported[2:], reported[:1])


def test_a_new_recorder_takes_up_what_is_staged_and_a_refused_batch_is_not_kept(tmp_path):
    with Store(tmp_path) as store:
        for start in range(0, len(FED), 10):
            recorder = Recorder(store, "a", PACK)
            for samples in FED[start : start + 10]:
                recorder.feed(samples)
            with pytest.raises(PackError):
                recorder.feed(Samples(2e9, 0, 7, 20, [[3, 2, 2]]))
        assert [each.estimate for each in store.commit()] == unbroken(FED)


def test_a_commit_is_due_after_45_seconds_or_with_an_estimate(tmp_path, clock):
    with Store(tmp_path) as store:
        recorder = Recorder(store, "a", PACK)
        store.commit()
        clock[0] = 100
        assert not store.due
        recorder.feed(FED[0])
        clock[0] = 144
        assert not store.due
        clock[0] = 145
        assert store.due
        store.commit()
        for samples in FED[1:]:
            before = recorder.engine.estimate
            recorder.feed(samples)
            assert store.due == (recorder.engine.estimate is not before)
            store.commit()


def test_many_packs_take_turns_to_checkpoint(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "CHECKPOINT_WORK", 500)
    with Store(tmp_path) as store:
        recorders, counts = [Recorder(store, str(number), PACK) for number in range(16)], []
        store.commit()
        for start in range(0, 150, 10):
            for recorder in recorders:
                recorder.feed(noise(start, 10))
            counts.append(store.staged_checkpoints)
            store.commit()
    assert (max(counts), sum(counts)) == (2, 16)


def test_the_cap_drops_the_oldest_samples_and_a_lower_cap_shrinks_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "CHECKPOINT_WORK", 3000)
    early = record(tmp_path, FED, "early")
    for cap_mb, starts in ((1.0, range(0, 150_000, 2000)), (0.4, range(150_000, 160_000, 2000))):
        record(tmp_path, (noise(start, 2000) for start in starts), sample_cap_mb=cap_mb)
        size = sum(file.stat().st_size for file in tmp_path.glob("store.sqlite*") if "shm" not in file.name)
        assert 0.9 * cap_mb < size / 1e6 < 1.05 * cap_mb
    with StoreReader(tmp_path) as reader:
        time_s = Samples.join(reader.samples("a")).time_s
        assert time_s.tolist() == list(range(160_000 - len(time_s), 160_000))
        assert len(time_s) > 10_000
        assert list(reader.estimates("early")) == early
        assert len(Samples.join(reader.samples("early"))) < len(Samples.join(FED))


def test_no_cap_takes_the_samples_that_a_restart_needs(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "CHECKPOINT_WORK", 1200)
    runs = [record(tmp_path, FED[k : k + 4], sample_cap_mb=0.001) for k in range(0, len(FED), 4)]
    assert [estimate for run in runs for estimate in run] == unbroken(FED)


@contextmanager
def full_disk():
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("room", [10**6, 3000])
def test_a_full_disk_loses_no_estimate_and_marks_any_samples_that_it_costs(
    tmp_path, monkeypatch, clock, room
):
    monkeypatch.setattr(writer, "MOST_STAGED_BYTES", room)
    monkeypatch.setattr(writer.log, "disabled", True)  # pytest's capture is a file too
    with Store(tmp_path) as store:
        recorder = Recorder(store, "a", PACK)
        recorder.feed(FED[0])
        store.commit()
        with full_disk():
            for samples in FED[1:12]:
                recorder.feed(samples)
                with pytest.raises(StoreError, match="disk is full"):
                    store.commit()
        assert not store.due
        clock[0] += 15
        assert store.due
        recorder.feed(FED[12])
        reported = [each.estimate for each in store.commit()]
    assert reported
    assert reported + record(tmp_path, FED[13:]) == unbroken(FED)
    with StoreReader(tmp_path) as reader:
        first, second, *_ = reader.samples("a")
    assert (len(first), second.after_gap) == (60 if room == 3000 else 16 * 60, True)


def test_a_store_that_could_not_be_made_is_made_later(tmp_path):
    with full_disk(), pytest.raises(StoreError, match="disk is full"):
        Store(tmp_path)
    assert record(tmp_path, FED) == unbroken(FED)


@pytest.mark.parametrize(
    "harm",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: b"not a database" * 99,
        lambda content: content[:8192] + bytes(8192) + content[16384:],
    ],
)
def test_a_damaged_store_is_reported_and_left_alone(tmp_path, harm):
    record(tmp_path, FED[:8])
    path = tmp_path / "store.sqlite"
    path.write_bytes(harm(path.read_bytes()))
    assert "damaged" in refusal(tmp_path)


def test_a_changed_bit_in_the_samples_is_not_misread(tmp_path):
    record(tmp_path, FED[:3])
    ((key, content),) = sql(tmp_path, "SELECT max(key), content FROM chunks")
    sql(tmp_path, "UPDATE chunks SET content = ? WHERE key = ?", content[:-9] + b"?" + content[-8:], key)
    assert "damaged" in refusal(tmp_path, lambda folder: list(StoreReader(folder).samples()))
    with pytest.raises(StoreError, match="damaged"):
        record(tmp_path, [])


@pytest.mark.parametrize("opener", [Store, StoreReader])
def test_newer_and_foreign_files_are_refused(tmp_path, opener):
    record(tmp_path / "newer", [])
    sql(tmp_path / "newer", "PRAGMA user_version = 99")
    assert "format 99" in refusal(tmp_path / "newer", opener)
    sql(tmp_path, "CREATE TABLE recipes (name)")
    assert "another program's" in refusal(tmp_path, opener)


def test_a_second_writer_is_refused_but_readers_in_other_threads_are_not(tmp_path):
    expected = record(tmp_path, FED)
    with Store(tmp_path), StoreReader(tmp_path) as reader, ThreadPoolExecutor(4) as pool:
        assert "another edgesoh" in refusal(tmp_path)
        assert list(pool.map(lambda _: list(reader.estimates("a")), range(8))) == [expected] * 8


def test_migrations_run_in_order_and_one_that_fails_changes_nothing(tmp_path, monkeypatch):
    first = record(tmp_path, FED[:15])
    steps = [
        ("ALTER TABLE packs RENAME TO old",),
        ("ALTER TABLE old RENAME TO packs", "CREATE TABLE new (x)"),
    ]
    released = schema.MIGRATIONS
    monkeypatch.setattr(schema, "MIGRATIONS", [*released, steps[0], ("DROP TABLE absent",)])
    refusal(tmp_path)
    monkeypatch.setattr(schema, "MIGRATIONS", [*released, *steps])
    assert "older format" in refusal(tmp_path, StoreReader)
    assert first + record(tmp_path, FED[15:]) == unbroken(FED)
    assert sql(tmp_path, "PRAGMA user_version") == [(len(released) + 2,)]
    assert sql(tmp_path, "SELECT * FROM new") == []


@pytest.mark.parametrize("cap_mb", [500, 0.001])
def test_a_bad_checkpoint_is_kept_and_the_one_before_serves_if_its_samples_remain(
    tmp_path, monkeypatch, caplog, cap_mb
):
    monkeypatch.setattr(recording, "CHECKPOINT_WORK", 700)
    first = record(tmp_path, FED[:15], sample_cap_mb=cap_mb)
    sql(tmp_path, "UPDATE checkpoints SET state = x'00' WHERE id = (SELECT max(id) FROM checkpoints)")
    if cap_mb == 500:
        assert first + record(tmp_path, FED[15:]) == unbroken(FED)
        assert "earlier checkpoint" in caplog.text
    else:
        with pytest.raises(StoreError, match="pack 'a' cannot carry on"):
            record(tmp_path, FED[15:])
    assert sql(tmp_path, "SELECT count(*) FROM checkpoints WHERE state = x'00'") == [(1,)]


def test_another_pack_under_a_stored_name_is_refused(tmp_path):
    first = record(tmp_path, FED[:15])
    with pytest.raises(StoreError, match="another pack"):
        record(tmp_path, [], pack=Pack(20, "nmc", 2))
    assert first + record(tmp_path, FED[15:]) == unbroken(FED)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("left", ["closed", "crashed", "file alone"])
def test_a_user_who_may_only_read_can_read_and_is_told_why_not_write(tmp_path, left):
    with Store(tmp_path) as store, tempfile.TemporaryDirectory() as name:
        recorder, folder = Recorder(store, "a", PACK), Path(name)
        for samples in FED[:15]:
            recorder.feed(samples)
        expected = [each.estimate for each in store.commit()]
        if left != "crashed":
            store.close()
        for file in tmp_path.glob("*.sqlite" if left == "file alone" else "*"):
            Path(shutil.copy(file, folder)).chmod(0o444)
        folder.chmod(0o555)
        if not (child := os.fork()):
            try:
                if os.getuid() == 0:
                    os.setuid(65534)  # root ignores permissions
                assert list(StoreReader(folder).estimates()) == expected
                assert "permission is denied" in refusal(folder)
                os._exit(0)
            except BaseException:
                traceback.print_exc()
                os._exit(1)
        assert os.waitpid(child, 0)[1] == 0


def test_a_backup_made_while_it_runs_carries_on(tmp_path):
    first = record(tmp_path / "live", FED[:15])
    (tmp_path / "copy").mkdir()
    with Store(tmp_path / "live"):
        sql(tmp_path / "live", "VACUUM INTO ?", str(tmp_path / "copy" / "store.sqlite"))
    assert first + record(tmp_path / "copy", FED[15:]) == unbroken(FED)
