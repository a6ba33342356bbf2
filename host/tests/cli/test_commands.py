import subprocess
import sys

import pytest

import heatrig as api
from heatrig.cli import cli
from support import sheet_rows, with_column, write_csv

REDUCE = ("reduce", "sheet.csv", "--rig", "calming-tube")


@pytest.mark.parametrize("command", cli.list_commands(None))
def test_every_command_has_help(heatrig, command):
    assert "Usage" in heatrig(command, "--help").stdout


def test_the_top_help_loads_nothing_heavy():
    code = "import sys, heatrig.cli; heatrig.cli.cli(['--help'], standalone_mode=False); print('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.endswith("False\n")


def test_json_is_all_that_a_real_process_prints(tmp_path):
    write_csv(tmp_path / "sheet.csv", sheet_rows())
    done = subprocess.run(
        [sys.executable, "-m", "heatrig", *REDUCE, "--json"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.startswith("{") and done.stdout.endswith("}\n") and "2 rows" in done.stderr


def test_init_writes_the_preset_and_never_overwrites(heatrig):
    heatrig("init", "horizontal-tube")
    written, preset = (api.load_rig(name).model_dump() for name in ("horizontal-tube.toml", "horizontal-tube"))
    assert written == preset | {"steady": preset["steady"] | {"precision_percent": 1}}
    assert "exists" in heatrig("init", "horizontal-tube", status=2).stderr


def test_the_usual_output_shows_both_methods(heatrig):
    write_csv("sheet.csv", sheet_rows())
    _, _, below_the_rows = heatrig(*REDUCE).stdout.partition("line 3")
    _, *explanation = below_the_rows.strip().splitlines()
    assert len(explanation) <= 3 and "published Nu is biased" in explanation[0]
    shown = heatrig(*REDUCE, "--budget", "--local", "--explain").stdout
    for words in ("published  corrected", "the papers' method", "lagging conductivity", "radiation"):
        assert words in shown


def test_a_missing_column_is_named(heatrig):
    write_csv("sheet.csv", [row[:6] + row[7:] for row in sheet_rows()])
    assert "no column for wall_3" in heatrig(*REDUCE, status=2).stderr
    assert heatrig(*REDUCE, "--exclude", "wall_3", "--json").json["points"][0]["missing"] == {"wall_3": "excluded"}


def test_one_refused_point_does_not_cost_the_others(heatrig):
    rows = sheet_rows()
    write_csv("sheet.csv", [*rows, with_column(rows, "current_A", 0)[1]])
    result = heatrig(*REDUCE, "--json", status=2)
    assert len(result.json["points"]) == 2 and "line 4: no heater power" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("reduce", "absent.csv", "--rig", "calming-tube"), "absent.csv"),
        (("reduce", "sheet.csv"), "Give --rig"),
        (("reduce", "sheet.csv", "--rig", "crossflow-cylinder"), "heatrig cooling"),
        (("reduce", "sheet.csv", "--rig", "tube"), "neither a rig file nor a preset"),
        (("run", "--rig", "calming-tube", "--out", "sheet.csv", "--emulate"), "never overwritten"),
        (("run", "--rig", "calming-tube", "--out", "no/a.heatrig", "--emulate"), "does not exist"),
        (
            ("run", "--rig", "calming-tube", "--out", "a.heatrig", "--emulate", "--fault", "open:wall_99"),
            "takes one of",
        ),
        (("run", "--rig", "calming-tube", "--out", "a.heatrig", "--emulate", "--angle", "nan"), "finite"),
        (("run", "--rig", "calming-tube", "--out", "a.heatrig", "--watts", "5"), "need --emulate"),
        (("run", "--rig", "horizontal-tube", "--out", "a.heatrig", "--port", "loop://"), "Give --flow"),
    ],
)
def test_bad_input_gets_a_message_and_status_2(heatrig, arguments, message):
    write_csv("sheet.csv", sheet_rows())
    assert message in heatrig(*arguments, status=2).stderr


def test_the_public_names_all_load():
    assert all(getattr(api, name) for name in api.__all__)


def test_files_of_one_name_keep_their_own_results(heatrig, tmp_path):
    for folder, re in (("slow", 500), ("fast", 2000)):
        (tmp_path / folder).mkdir()
        write_csv(f"{folder}/sheet.csv", sheet_rows(settings=[(re, 80, 0)]))
    rows = [
        line
        for line in heatrig(*REDUCE[:1], "slow/sheet.csv", "fast/sheet.csv", *REDUCE[2:]).stdout.splitlines()
        if " line 2" in line
    ]
    assert rows[0].startswith("slow") and rows[0].split()[-3] != rows[1].split()[-3]
