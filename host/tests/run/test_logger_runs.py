"""An emulated run as another logger would have written it: reduced afterwards, and followed while it grows."""

import csv
import json
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from click.testing import CliRunner

import heatrig as api
import loggers
from harness import process, wait_for
from heatrig.cli import cli
from heatrig.cli.emulation import Emulation
from heatrig.devices.logfile import Following, open_log
from heatrig.records import Settings
from heatrig.reporting.watch import snapshot
from heatrig.rig_files import load_rig
from heatrig.run.opening import following
from heatrig.tables.columns import TableOptions
from support import edited, write_csv

SAMPLE = Path(__file__).parents[3] / "examples" / "pipe-log.csv"
RIG = SAMPLE.with_name("pipe.toml")
PIPE = load_rig(RIG)
UNITS = {"voltage_V": "V", "current_A": "A", "manometer_Pa": "Pa"}


def pytest_generate_tests(metafunc):
    if "dialect" in metafunc.fixturenames:
        some = (loggers.benchlink, loggers.hobo)
        metafunc.parametrize(
            "dialect", loggers.TEXTS if metafunc.config.getoption("--full") else some, ids=lambda d: d.__name__
        )


@pytest.fixture(scope="module")
def three_points(tmp_path_factory):
    """The rig file, the run's own Nu, and its export's times and columns."""
    folder = tmp_path_factory.mktemp("logger")
    rig, run, table = (str(folder / name) for name in ("rig.toml", "a.heatrig", "a.csv"))
    thin = ("outside_mm = 59.3", "outside_mm = 54.3"), ("[sensors]", "[board]\nscan_period_s = 10\n[sensors]")
    Path(rig).write_text(edited("calming-tube", *thin), encoding="utf-8")
    # The run waits longer than the rig file asks, so that the logger's last point does not fall on its last row.
    command = ["run", "--rig", rig, "--out", run, "--emulate", "--tolerance", "0.35", "--points", "3"]
    command += ["--re", "900,1600,1600", "--watts", "70,90,120"]
    with mock.patch.object(Emulation, "backend", "none"):
        for words in (command, ["export", run, "--out", table]):
            assert CliRunner().invoke(cli, words).exit_code == 0
    rows = [row for row in csv.DictReader(Path(table).read_text().splitlines()) if not row["faults"]]
    names = {name: (name, "C") for name in load_rig(rig).names} | {
        name: (name[:-2].rstrip("_"), unit) for name, unit in UNITS.items()
    }
    columns = [(*label, [float(row[name]) for row in rows]) for name, label in names.items()]
    nusselts = [point["Nu"] for point in api.reduce(run, method="corrected")]
    return rig, nusselts, [float(row["time_s"]) for row in rows], columns


@pytest.mark.long
def test_each_dialect_gives_the_run_s_three_nu_whether_reduced_or_followed(three_points, dialect, heatrig):
    rig, nusselts, time_s, columns = three_points
    data, how = loggers.as_bytes(dialect, time_s, columns), ("--rig", rig, "--method", "corrected", "--json")
    with (
        open("log.txt", "wb", buffering=0) as file,
        open("said.txt", "w") as said,
        process("run", "--follow", "log.txt", "--out", "b.heatrig", "--points", 3, *how, stderr=said) as run,
    ):
        file.write(data[:20_000])
        wait_for(Path("b.heatrig").exists)
        for start in range(20_000, len(data), 20_011):  # each write ends in the middle of a line
            file.write(data[start : start + 20_011])
            time.sleep(0.02)
        afterwards = heatrig("reduce", "log.txt", *how).json["points"]
        followed = json.loads(run.communicate(timeout=120)[0])["points"]
    for points in (afterwards, followed):
        assert [point["Nu"] for point in points] == pytest.approx(nusselts, rel=0.005)
    assert Path("log.txt").read_bytes() == data


@pytest.mark.long
def test_a_tdms_file_gives_them_too(three_points, tmp_path):
    rig, nusselts, time_s, columns = three_points
    found = api.reduce(loggers.tdms(tmp_path / "log.tdms", time_s, columns), rig=rig, method="corrected")
    assert [point["Nu"] for point in found] == pytest.approx(nusselts, rel=0.005)


def sample():
    return list(csv.reader(SAMPLE.read_text(encoding="utf-8").splitlines()))


@pytest.fixture(scope="module")
def whole():
    return [point.as_json() for point in api.reduce(SAMPLE, rig=RIG)]


def test_the_sample_log_gives_three_marked_points_and_one_warm_up_gives_no_fit(heatrig, whole):
    points = whole
    assert [round(point["power_W"], -1) for point in points] == [30, 50, 50] and all(p["emulated"] for p in points)
    assert np.all(np.diff([point["time_s"] for point in points]) > 1000)
    early = write_csv("early.csv", sample()[:60])
    assert "from its steady state" in heatrig("fit", early, "--rig", RIG, status=2).stderr
    rows = write_csv("rows.csv", [sample()[0], *sample()[-10:]])
    assert len(heatrig("reduce", rows, "--rig", RIG, "--each-row", "--json").json["points"]) == 10


@pytest.mark.parametrize("times", [("time (min)", 0, 50, 100), ("time", "9:00", "9:50", "10:40")])
@pytest.mark.long
def test_a_table_of_times_and_settings_stands_for_the_meters(heatrig, times, whole):
    log = write_csv("log.csv", [row[:7] for row in sample()])
    flows = [row[8] for row in sample()[1::300]]
    write_csv(
        "set.csv",
        zip(times, ("Power (kW)", 0.03, 0.05, ""), ("Flow (m3/h)", *flows[:3]), ("angle", 0, 0, 30), strict=True),
    )
    points = heatrig("reduce", log, "--rig", RIG, "--settings", "set.csv", "--json").json["points"]
    assert [(round(p["power_W"]), p["angle_deg"]) for p in points] == [(30, 0), (50, 0), (50, 30)]
    assert [p["Nu"] for p in points] == pytest.approx([p["Nu"] for p in whole], rel=0.03)


class Follower:
    def __init__(self, recorder):
        self.recorder, self.events = recorder, []

    def until_rows(self, count):
        for _ in range(200):
            self.events += self.recorder.step()
            if self.recorder.scans >= count:
                break
        self.events += self.recorder.step() + self.recorder.step()
        assert self.recorder.scans == count

    def said(self, kind):
        return [event.text for event in self.events if event.kind == kind]


@pytest.fixture
def followed(tmp_path, monkeypatch):
    """Writes the first rows of a log, and starts a run on it."""
    monkeypatch.setattr(Following, "poll_s", 0.001)

    def start(rows, settings=None, resume=False):
        log, settings = write_csv(tmp_path / "log.csv", rows), settings or Settings()
        opened = open_log(log, TableOptions(), PIPE, settings)
        return following(log, TableOptions(), opened, tmp_path / "a.heatrig", settings, None, resume)

    return start


def append(path, text):
    with open(path, "a", newline="") as file:
        file.write(text)


@pytest.mark.claim("heatrig reads its file as it grows")
def test_no_row_is_lost_or_doubled_whatever_befalls_the_file(followed, tmp_path, monkeypatch):
    (heading, *rows), log = sample(), tmp_path / "log.csv"
    with followed([heading, *rows[:5], ["09:00:45", 1], *rows[5:20]]) as recorder:
        run = Follower(recorder)
        append(log, ",".join(rows[20])[:-9])
        run.until_rows(20)
        append(log, ",".join(rows[20])[-9:] + "\n09:03:25,oops,1\n" + ",".join(rows[21]) + "\n")
        run.until_rows(22)
        assert "Line 24 is left out" in run.said("file")[-1]
        write_csv(log, [heading, *rows[:10]])  # cut short
        run.until_rows(22)
        write_csv(log, [heading, *rows[:40]])  # rewritten
        with monkeypatch.context() as locked:
            locked.setattr(Path, "open", lambda *_: (_ for _ in ()).throw(PermissionError(13, "locked")))
            run.until_rows(22)
        run.until_rows(40)
        log.unlink()
        run.until_rows(40)
        write_csv(log, [heading, *rows[35:60]])  # a later part, which overlaps
        run.until_rows(60)
        assert not run.said("gap")
        write_csv(log, [heading, *rows[:5]])  # a new log, from the start of the clock
        run.until_rows(65)
        assert "new log" in run.said("gap")[0]
    scans = api.read_run(tmp_path / "a.heatrig")
    assert scans.temperature_C["T1"].tolist() == [float(row[1]) for row in rows[:60] + rows[:5]]
    assert scans.time_s[:60].tolist() == list(range(0, 600, 10)) and scans.time_s[60] > 590


def test_a_logger_that_stops_is_named_and_a_wall_at_its_limit_raises_an_alarm(followed, tmp_path, monkeypatch):
    heading, *rows = sample()
    with followed([heading, *rows[:20]]) as recorder:
        run, clock = Follower(recorder), time.monotonic
        run.until_rows(20)
        assert "NO INTERLOCK" in run.said("alarm")[0] and not recorder.status().interlock
        monkeypatch.setattr(recorder.device, "now_s", lambda: clock() + 3600)
        run.until_rows(20)
        assert "whether the logger has stopped" in run.said("quiet")[0] and not recorder.status().link_up
        append(tmp_path / "log.csv", ",".join([*rows[20][:3], "251", *rows[20][4:]]) + "\n")
        run.until_rows(21)
        assert "T3 is at 251 °C" in run.said("alarm")[1] and recorder.status().link_up
        assert "SWITCH THE HEATER OFF" in snapshot(tmp_path / "a.heatrig")["live"]["alarm"]


@pytest.mark.long
def test_the_operator_types_what_is_not_logged_and_a_resumed_run_carries_on(followed, tmp_path, heatrig, whole):
    rows = [row[:7] for row in sample()]
    write_csv(tmp_path / "log.csv", rows[:301])
    assert "can be typed" in heatrig("run", "--follow", "log.csv", "--rig", RIG, "--out", "a.heatrig", status=2).stderr
    flow = sample()[1][8]
    with followed(rows[:301], Settings(power_W=30, flow_m3h=float(flow))) as recorder:
        Follower(recorder).until_rows(300)
    write_csv(tmp_path / "log.csv", rows[:601])
    points = heatrig(
        "run", "--out", "a.heatrig", "--resume", "--power", 50, "--flow", sample()[400][8], "--points", 2, "--json"
    ).json["points"]
    assert [point["Nu"] for point in points] == pytest.approx([point["Nu"] for point in whole[:2]], rel=0.03)
    again = heatrig("reduce", "a.heatrig", "--refind", "--json").json["points"]
    assert [point["Nu"] for point in again] == pytest.approx([point["Nu"] for point in points], rel=0.005)
    heatrig("export", "a.heatrig", "--out", "a.csv")
    assert heatrig("steady", "a.csv", "--json").json["columns"] == list(PIPE.names)
    assert np.all(np.diff(api.read_run("a.heatrig").time_s) == 10)


def test_a_logger_that_writes_in_batches_raises_the_alarm_only_once(followed, tmp_path, monkeypatch):
    heading, *rows = sample()
    with followed([heading, *rows[:20]]) as recorder:
        run, clock = Follower(recorder), time.monotonic
        run.until_rows(20)
        for batch in range(1, 5):
            monkeypatch.setattr(recorder.device, "now_s", lambda batch=batch: clock() + 200 * batch)
            run.until_rows(20 * batch)
            append(tmp_path / "log.csv", "".join(",".join(row) + "\n" for row in rows[20 * batch : 20 * batch + 20]))
            run.until_rows(20 * batch + 20)
        assert len(run.said("quiet")) == 1


@pytest.mark.parametrize(("before", "after"), [("03/04", "03/05"), ("01/12", "01/13"), ("04/03", "05/03")])
def test_a_log_that_starts_a_new_file_at_midnight_goes_on_by_seconds(followed, tmp_path, before, after):
    heading, *rows = sample()
    with followed([heading, *([f"{before}/2026 23:59:{n}0", *rows[n][1:]] for n in range(6))]) as recorder:
        run = Follower(recorder)
        run.until_rows(6)
        write_csv(tmp_path / "log.csv", [heading, *([f"{after}/2026 00:00:{n}0", *rows[n][1:]] for n in range(6))])
        run.until_rows(12)
    assert api.read_run(tmp_path / "a.heatrig").time_s.tolist() == list(range(0, 120, 10))
