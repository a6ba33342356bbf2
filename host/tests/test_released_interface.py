"""A program written against the first release's docs/commands.md. It uses no other name, and is never to be changed."""

import csv
import shutil
from pathlib import Path

import pytest

import heatrig as api

RELEASED = Path(__file__).parent / "released"
READING = "--rig --calibration --map --names --temperature-unit --decimal --sheet"
TIMED = f"{READING} --time --period --time-unit --dates"
OPTIONS = {
    "demo": "--out --study --small",
    "init": "--out",
    "flash": "--port",
    "check": "--rig --port --emulate --json",
    "calibrate thermocouples": "--rig --out --table --pressure --baths --sensors --seconds --emulate",
    "calibrate zero": "--rig --out --table --reference",
    "calibrate meters": "--rig --out --table --reference-percent",
    "calibrate loss": "--rig --out",
    "plan": "--rig --re --flux --angles --calming --runs --out --json",
    "run": (
        "--rig --out --calibration --points --duration --settle --resume --clear-trip --no-flow --angle --calming "
        "--pressure --flow --manometer --position --air-speed --tolerance --note --method --json --port --emulate "
        "--re --watts --seed --fault"
    ),
    "watch": "--host",
    "reduce": f"{READING} --method --local --budget --exclude --json",
    "cooling": f"{TIMED} --ambient --air-speed --details --columns --position --json",
    "steady": f"{TIMED} --columns --tolerance --slowest --plot --json",
    "fit": f"{READING} --method --exclude --json",
    "report": f"{TIMED} --out --method --ambient --air-speed",
    "export": "--out --calibration",
    "emulate": "--rig --speed",
}
POINT = (
    "label method angle_deg calming_m power_W lagging_loss_W end_loss_W heat_flux_W_m2 Re Re_inlet Pr Gr Ra Ri Pe Nu "
    "energy_balance mean_wall_C mean_bulk_C x_m x_star wall_C bulk_C h_local_W_m2K Nu_local radiation_share u budget "
    "regime warnings missing forecast emulated"
)
CURVE = (
    "label h Nu tau_s Bi u warnings start_s duration_s start_C end_C ambient_C position_cm radiation_share "
    "h_convective Re Nu_churchill_bernstein sensors steps emulated"
)
FIT = "calming_m n intervals scatter_percent ranges"


def has(document, keys):
    return set(keys.split()) <= set(document)


def written(name, rows):
    with open(name, "w", newline="") as file:
        csv.writer(file).writerows(rows)
    return name


@pytest.fixture
def run(tmp_path):
    return shutil.copy(RELEASED / "run-1.heatrig", tmp_path)


@pytest.fixture
def sheet(heatrig, run):
    """The run's last scan, typed out with other flows and angles."""
    scans = api.read_run(run)
    read = {name: round(celsius[-1], 2) for name, celsius in scans.temperature_C.items()}
    meters = scans.voltage_V[-1], scans.current_A[-1]
    rows = [
        [angle, *meters, scans.manometer_Pa[-1] * flow, *(20 + (celsius - 20) * heat for celsius in read.values())]
        for angle in (30, 60)
        for flow, heat in ((0.6, 1.0), (1.0, 0.3), (1.8, 1.0))
    ]
    return written("sheet.csv", [["angle_deg", "voltage_V", "current_A", "manometer_Pa", *read], *rows])


@pytest.mark.parametrize("command", OPTIONS)
def test_commands_keep_their_options(heatrig, command):
    assert has(heatrig(*command.split(), "--help").stdout.split(), OPTIONS[command])


def test_a_run_is_reduced_exported_and_replayed(heatrig, run):
    found = heatrig("reduce", run, "--json").json
    assert has(found, "points refused emulated") and has(found["points"][0], f"{POINT} truth")
    points = api.reduce(run, rig=None, method="published", calibration=None, exclude=["wall_3"], table=None)
    assert isinstance(points, list) and has((point := points[0]).as_json(), POINT) and "wall_3" in point.warnings[0]
    assert point["Nu"] == pytest.approx(found["points"][0]["Nu"], rel=0.01) and point.u["Nu"] > 0
    assert (point["Nu_local"] * point.x_m).shape == point.u["Nu_local"].shape

    for _ in range(2):
        heatrig("export", run, "--out", "scans.csv")
    with open("scans.csv") as file:
        rows = list(csv.DictReader(file))
    assert has(rows[0], "scan time_s wall_1 voltage_V current_A manometer_Pa permit faults emulated")
    scans = api.read_run(run, calibration=api.load_calibration(RELEASED / "calibration-1.toml"))
    assert scans.emulated and len(scans.scan) == len(scans.time_s) == len(rows)


def test_a_sheet_is_fitted_and_reported(heatrig, sheet):
    rig = RELEASED / "rig-1.toml"
    found = heatrig("fit", sheet, "--rig", rig, "--json").json
    assert has(found, "angles general messages method emulated")
    assert has(found["angles"][0], f"angle_deg A B {FIT}") and has(found["general"][0], f"flow C a b c {FIT}")
    points = api.reduce(sheet, rig=api.load_rig(rig), table=api.TableOptions(decimal="."))
    assert api.fit(results=points).as_json() == found
    Path("two.csv").write_text("\n".join(Path(sheet).read_text().splitlines()[:2]))
    heatrig("report", "two.csv", "--rig", rig, "--out", "out")
    for pattern in ("report.html", "figures/*.svg", "figures/*.png", "tables/*.csv", "tables/*.xlsx"):
        assert list(Path("out").glob(pattern))


def test_a_log_is_judged_and_its_cooling_reduced(heatrig):
    log = written(
        "log.csv", [["time_s", "T1"], *([t, round(25 + 100 * 2 ** (-t / 100), 2)] for t in range(0, 1500, 5))]
    )
    [curve] = heatrig("cooling", log, "--rig", "crossflow-cylinder", "--ambient", 25, "--json").json["curves"]
    assert has(curve, CURVE) and curve["tau_s"] == pytest.approx(144.27, rel=0.005)
    [same] = api.cooling(log=log, rig="crossflow-cylinder", ambient_C=25, air_speed_m_s=None, columns=["T1"])
    assert same.as_json() == curve and all(hasattr(same, key) for key in CURVE.split())
    found = heatrig("steady", log, "--columns", "T1", "--tolerance", 1, "--json").json
    assert has(found, "steady_at_s forecast_at_s forecast tolerance_K obstacle reachable_tolerance_K emulated")
    assert (
        has(found["forecast"]["T1"], "final low high")
        and api.steady(log=log, columns=["T1"], tolerance_K=1).as_json() == found
    )


def test_a_rig_is_made_planned_checked_and_run(heatrig):
    heatrig("init", "calming-tube", "--out", "rig.toml")
    for _ in range(2):
        [point] = heatrig("plan", "--rig", "rig.toml", "--re", 900, "--flux", 100, "--out", "plan.xlsx", "--json").json[
            "points"
        ]
    assert has(
        point,
        "angle_deg calming_m re heat_flux_W_m2 power_W voltage_V flow_m3h manometer_Pa wall_C warnings covered_by",
    )
    found = heatrig("check", "--rig", "rig.toml", "--emulate", "--json").json
    assert has(
        found,
        "board firmware runtime free_heap_kB scan_s cpu_share temperature_C voltage_V current_A manometer_Pa faults "
        "hints emulated",
    )
    found = heatrig(
        "run", "--rig", "rig.toml", "--out", "a.heatrig", "--emulate", "--duration", 20, "--angle", 30, "--json"
    ).json
    assert has(found, "points refused emulated")
    heatrig("run", "--rig", "rig.toml", "--out", "a.heatrig", "--emulate", "--duration", 20, status=2)


def test_the_correlations_and_the_errors():
    for name in ("all_angles", "mori", "hong", "morcos_bergles", "yousef_tarasuk", "OutOfRange"):
        assert callable(getattr(api.correlations, name))
    assert api.correlations.shah_london(0.1) == pytest.approx(4.375, rel=0.011)
    with pytest.warns(api.correlations.Unphysical):
        assert api.correlations.by_angle("calming-tube", 0, 3e5, 1000) == pytest.approx(2.9979 * 300**-0.6156)
    with pytest.raises(api.InputError) as caught:
        api.load_rig("no-such-rig")
    assert isinstance(caught.value, api.HeatrigError)
