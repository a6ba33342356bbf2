import csv
import random
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import heatrig as api
from harness import HEATRIG, TUBE, Logged, changed, emulator_with, logging, process, served, unbroken, wait_for
from heatrig.devices.board.device import Board
from heatrig.devices.board.interlock import BoardOutputs
from heatrig.devices.ending import Ending
from heatrig.emulator.emulator import EmulatedLine
from heatrig.errors import InputError
from heatrig.records import Settings
from heatrig.rig_files import load_rig
from heatrig.run.file import RunFile
from heatrig.run.opening import on_board
from support import edited_rig

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")
RUN = ("run", "--rig", "inclined-tube", "--out")


def stored_scans(path):
    if not path.exists():
        return 0
    with RunFile(path) as run:
        return run.last_scan() + 1


@pytest.fixture(scope="module")
def recorded_once(tmp_path_factory):
    path = tmp_path_factory.mktemp("finished") / "run.heatrig"
    with logging(path, emulator_with()) as run:
        run.until(300)
    return path


@pytest.fixture
def finished(recorded_once, path):
    shutil.copy(recorded_once, path)
    return path


@posix_only
@pytest.mark.claim("No scan is lost if the program is killed")
def test_after_kill_9_the_file_opens_and_resume_leaves_no_hole(path, full):
    draw = random.Random(0)
    with served(emulator_with(), speed=25) as port:
        for kill in range(50 if full else 4):
            before = stored_scans(path)
            with process(*RUN, path, "--port", port, "--resume", stderr=subprocess.DEVNULL) as host:
                if kill % 5 != 2:  # the others are killed somewhere in their start
                    wait_for(lambda before=before: stored_scans(path) > before)
                time.sleep(draw.uniform(0, 2.5 if kill % 5 == 2 else 0.7))
                host.kill()
            assert stored_scans(path) >= before
        subprocess.run([*HEATRIG, *RUN, path, "--port", port, "--resume", "--duration", "30"], check=True)
    assert np.diff(unbroken(path)).max() < 1.7
    assert [each.name for each in path.parent.iterdir()] == [path.name]


@pytest.mark.long
def test_resume_keeps_the_wait_so_far_and_does_not_repeat_a_point(path, monkeypatch):
    monkeypatch.setattr(BoardOutputs, "switch_off", lambda _: Ending("", confirmed=True))  # as if killed
    rig = changed(load_rig("horizontal-tube"), board={"scan_period_s": 8})
    with emulator_with(rig=rig) as emulator:
        typed = Settings(flow_m3h=emulator.stream.m3h)
        for until_s in (4000, 7000, 11_000):
            with on_board(
                partial(Board, EmulatedLine(emulator, 5), False), path, rig, typed, resume=path.exists()
            ) as recorder:
                Logged(emulator, recorder).until(until_s)
            emulator.run(100)
    with RunFile(path) as run:
        assert [point.time_s for point in run.points()] == pytest.approx([api.steady(path).steady.time_s], rel=0.03)
    unbroken(path)


@posix_only
@pytest.mark.long
def test_a_full_disk_gives_a_message_a_readable_file_and_a_heater_that_is_off(path):
    import resource

    emulator = emulator_with()
    with served(emulator) as port:
        # Each commit takes room, and a busy machine has few scans for each.
        limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (600_000, 600_000))  # noqa: E731
        with process(*RUN, path, "--port", port, preexec_fn=limit) as host:
            errors = host.communicate(timeout=120)[1]
        assert host.returncode == 1 and "whether the disk is full" in errors and "Traceback" not in errors
        assert not emulator.permit
    assert len(unbroken(path)) > 20 and np.nanmax(api.read_run(path).voltage_V) > 90


@posix_only
@pytest.mark.long
def test_a_live_run_can_be_read_but_not_joined_and_ctrl_c_ends_it_in_good_order(path, heatrig):
    emulator = emulator_with()
    with served(emulator, speed=30) as port, process(*RUN, path, "--port", port, stdin=subprocess.PIPE) as host:
        wait_for(lambda: stored_scans(path) > 10)
        assert "another run is writing" in heatrig(*RUN, path, "--emulate", "--resume", status=2).stderr
        assert "busy" in heatrig(*RUN, "other.heatrig", "--port", port, status=1).stderr
        heatrig("export", path, "--out", "now.csv")
        with RunFile(path) as reader:  # a reader that lingers must not hold the logging up
            host.stdin.write("angle 45\nangle steep\n")
            host.stdin.flush()
            wait_for(lambda: stored_scans(path) > reader.last_scan() + 20)
        assert emulator.permit
        host.send_signal(signal.SIGINT)
        errors = host.communicate(timeout=60)[1]
        assert host.returncode == 0 and "permit is off" in errors and "degrees, not 'steep'" in errors
        assert not emulator.permit
    with RunFile(path) as run:
        assert [settings.angle_deg for _, settings in run.settings()] == [0, 45] and run.emulated


def newer(path):
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 5")


def foreign(path):
    path.unlink()
    with closing(sqlite3.connect(path)) as db:
        db.execute("CREATE TABLE scans (x)")


def flip_a_reading(path):
    with RunFile(path) as run:
        frame = run.scans()[0][-1].tobytes()
    path.write_bytes(path.read_bytes().replace(frame, frame[:70] + bytes([frame[70] ^ 4]) + frame[71:]))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (newer, "format 5 is newer"),
        (foreign, "not a heatrig run file"),
        (lambda path: path.write_bytes(b""), "not a heatrig run file"),
        (lambda path: path.write_bytes(path.read_bytes()[:40_000]), "damaged"),
        (flip_a_reading, "fails its checksum"),
    ],
    ids=["newer", "foreign", "empty", "cut short", "one bit"],
)
def test_a_file_that_cannot_be_trusted_is_named_and_left_untouched(finished, heatrig, spoil, message):
    spoil(finished)
    before = finished.read_bytes()
    for command in (("export", finished, "--out", "x.csv"), (*RUN, finished, "--emulate", "--resume")):
        assert message in heatrig(*command, status=2).stderr
    assert finished.read_bytes() == before and list(finished.parent.iterdir()) == [finished]


def test_no_command_overwrites_a_run(finished, heatrig):
    disguised = shutil.copy(finished, "run.csv")
    assert "never overwritten" in heatrig("export", finished, "--out", disguised, status=2).stderr
    assert (
        "never overwritten"
        in heatrig("calibrate", "zero", "--rig", "inclined-tube", "--out", finished, status=2).stderr
    )
    assert Path(disguised).read_bytes() == finished.read_bytes()


def test_resume_refuses_another_board_and_another_rig(finished, heatrig):
    with (
        pytest.raises(InputError, match="was logged by board"),
        logging(finished, emulator_with(board_id="another!"), resume=True),
    ):
        pass
    other = ("run", "--rig", "calming-tube", "--out", finished, "--emulate", "--resume")
    assert "another rig file" in heatrig(*other, status=2).stderr


def test_exports_keep_names_and_notes_as_text_and_read_back_as_logs(path, heatrig):
    rig = edited_rig("inclined-tube", ("wall_1 = {", '"=1+1" = { role = "wall",'))
    with logging(path, emulator_with("open:wall_2", rig=rig), typed={"note": "=HYPERLINK(1)"}) as run:
        run.until(60)
    heatrig("export", path, "--out", "a.xlsx")
    heatrig("export", path, "--out", "a.csv")
    book = openpyxl.load_workbook("a.xlsx")
    assert [(cell.value, cell.data_type) for cell in (book["scans"]["C1"], book["events"]["C2"])] == [
        ("=1+1", "s"),
        ("=HYPERLINK(1)", "s"),
    ]
    with open("a.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[:3] == ["scan", "time_s", "'=1+1"] and list(rows[0])[3:33] == list(TUBE.names[1:])
    assert (rows[5]["wall_2"], rows[5]["faults"], rows[5]["emulated"]) == ("", "wall_2: open circuit", "1")
    for name in ("a.csv", "a.xlsx"):
        log = api.steady(name).log
        assert log.emulated and log.temperature_C[:, log.names.index("wall_3")] == pytest.approx(
            api.read_run(path).temperature_C["wall_3"], abs=0.001
        )
