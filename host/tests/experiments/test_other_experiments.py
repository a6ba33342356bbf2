"""Heated bodies, fins, jacketed tubes, and ducts that are not round."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_bvp
from scipy.optimize import curve_fit

import heatrig as api
from benchmarks import other_experiments as others
from benchmarks.rigs import steady_point
from heatrig.errors import InputError
from heatrig.experiments.duct.reduction import reduce_point
from heatrig.experiments.fin.profile import Fin, Profile
from heatrig.experiments.plant import OperatingPoint
from heatrig.rig_files import parse_rig
from support import CASES, cooling_rows, write_csv

STUDIES = CASES / "studies"
SIGMA = 5.670374419e-8


def rig_of(section, sensors, **keys):
    lines = "\n".join(f"{key} = {json.dumps(value)}" for key, value in keys.items())
    return parse_rig(f'format = 3\nname = "a"\n[{section}]\n{lines}\n[sensors]\n{sensors}', "rig.toml")


def body_point(tmp_path, power_W=20, wall_C=80, speed=0, **keys):
    rig = rig_of("body", "wall = {}", **{"area_m2": 0.02, "length_scale_mm": 100, "emissivity": 0.5} | keys)
    rows = [["power_W", "velocity_m_s", "wall", "ambient"], [power_W, speed, wall_C, 20]]
    return api.reduce(write_csv(tmp_path / "a.csv", rows), rig=rig)[0]


def fin_point(tmp_path, celsius, length_mm=200, **keys):
    x_mm = np.linspace(0, length_mm, len(celsius))
    sensors = "\n".join(f"wall_{n} = {{ x_mm = {x} }}" for n, x in enumerate(x_mm))
    rig = rig_of("fin", sensors, **{"diameter_mm": 10, "length_mm": length_mm, "conductivity_W_mK": 100} | keys)
    rows = [[f"wall_{n}" for n in range(len(celsius))], list(celsius)]
    return api.reduce(write_csv(tmp_path / "a.csv", rows), rig=rig, table=api.TableOptions(set={"ambient": "20"}))[0]


def test_the_heated_rod_with_a_cooling_cylinder_s_rig_file(heatrig):
    points = heatrig("reduce", STUDIES / "rod.csv", "--rig", STUDIES / "rod.toml", "--json").json["points"]
    assert [point["h"] for point in points] == pytest.approx([63.2, 90.2, 112.4], abs=0.06)
    assert [point["Re"] for point in points] == pytest.approx([4415, 8818, 13190], rel=1e-3)
    assert {point["correlation"] for point in points} == {"Churchill-Bernstein"}
    assert Path(
        heatrig("report", STUDIES / "rod.csv", "--rig", STUDIES / "rod.toml", "--out", "r").stdout.strip()
    ).exists()


def test_a_heated_cylinder_s_rig_file_gives_cooling_curves(heatrig):
    [curve] = heatrig("cooling", write_csv("a.csv", cooling_rows()), "--rig", "heated-cylinder", "--json").json[
        "curves"
    ]
    assert curve["h"] == pytest.approx((0.7 * 385 / 160 - 0.01) / 0.0157, rel=1e-3)
    with pytest.raises(InputError, match=r"needs body\.mass_kg"):
        api.cooling("a.csv", rig=rig_of("body", "wall_1 = {}", area_m2=1, length_scale_mm=1))


def test_radiation_and_the_end_losses_are_subtracted(tmp_path):
    point = body_point(tmp_path, loss_W_K=0.05)
    assert point["h"] == pytest.approx((20 - 3) / (0.02 * 60))
    assert point["h_convective"] == pytest.approx(point["h"] - 0.5 * SIGMA * (353.15**4 - 293.15**4) / 60)
    assert point["Nu"] == pytest.approx(point["h_convective"] * 0.1 / 0.02808, rel=2e-3)
    assert point.as_json()["Re"] is None and point["correlation"] is None
    assert {"emissivity", "end losses", "wattmeter"} <= set(point["budget"])


# By hand, for air at a film temperature of 50 °C: Pr = 0.704, ν = 1.797e-5 m²/s, and Ra = 3.97e6 on 100 mm.
# A horizontal plate of 100 mm by 200 mm has A / P = 33.3 mm, and so 3^(1/4) times the h that 100 mm would give.
@pytest.mark.parametrize(
    ("keys", "nusselt", "name"),
    [
        ({"shape": "cylinder"}, 21.6, "Churchill-Chu"),
        ({"shape": "plate", "orientation": "vertical"}, 24.0, "Churchill-Chu"),
        ({"shape": "plate"}, 31.7, "McAdams"),
        ({"shape": "plate", "facing": "down"}, 15.86, "McAdams"),
        ({"shape": "sphere"}, 22.6, "Churchill, 1983"),
        ({"shape": "plate", "speed": 10}, 139.4, "laminar flat plate"),
        ({"shape": "cylinder", "speed": 10}, 146.5, "Churchill-Bernstein"),
        ({"shape": "sphere", "speed": 10}, 171 * 0.02587 / 0.02808, "Whitaker"),  # his k is the free stream's
        (
            {"shape": "plate", "orientation": "vertical", "speed": 0.3},
            30.3,
            "laminar flat plate and Churchill-Chu, blended",
        ),
    ],
)
@pytest.mark.claim("heated cylinders, spheres and plates")
def test_each_shape_and_regime_has_its_correlation(tmp_path, keys, nusselt, name):
    point = body_point(tmp_path, **keys)
    assert point["Nu_expected"] == pytest.approx(nusselt, rel=0.025) and point["correlation"] == name


def test_a_body_s_warnings_and_refusals(tmp_path):
    assert "holds only up to 7.6e+04" in " ".join(body_point(tmp_path, 150, speed=30, shape="sphere").warnings)
    assert "times the correlation's" in " ".join(body_point(tmp_path, 100, shape="cylinder").warnings)
    for keys, reason in (
        ({"power_W": 2}, "more than the heater's"),
        ({"wall_C": 15}, "no warmer"),
        ({"power_W": 0}, "no heater power"),
    ):
        with pytest.raises(InputError, match=reason):
            body_point(tmp_path, **keys)


@pytest.mark.claim("fins; cooling")
def test_a_fin_gives_the_textbook_s_m_efficiency_and_heat(tmp_path):
    h, m, tip = 25, 10, 25 / (10 * 100)
    shape = np.cosh(back := m * np.linspace(0.2, 0, 6)) + tip * np.sinh(back)
    heat_W = 80 * 100 * math.pi / 4e4 * m * (math.sinh(2) + tip * math.cosh(2)) / shape[0]
    point = fin_point(tmp_path, 20 + 80 * shape / shape[0], emissivity=0)
    found = [point[key] for key in ("h", "h_convective", "m_per_m", "base_heat_W", "efficiency")]
    assert found == pytest.approx([h, h, m, heat_W, heat_W / (h * 80 * math.pi * (0.002 + 0.000025))], rel=1e-4)


def test_the_radiating_profile_agrees_with_a_boundary_value_solver():
    def loss(excess):
        return 6 * excess + 0.9 * SIGMA * ((excess + 293.15) ** 4 - 293.15**4)

    x_m = np.linspace(0, 0.3, 31)
    solved = solve_bvp(
        lambda _, y: [y[1], 4 * loss(y[0]) / (50 * 0.01)],
        lambda base, tip: [base[0] - 200, 50 * tip[1] + loss(tip[0])],
        x_m,
        np.ones((2, len(x_m))),
        tol=1e-6,
    )
    profile = Profile(
        Fin(*np.array([[np.pi * 0.005**2], [np.pi * 0.01], [0.3], [50], [0.9], [20]])),
        np.array([200.0]),
        np.array([6.0]),
    )
    assert profile.excess_K(x_m[None])[0] == pytest.approx(solved.sol(x_m)[0], abs=0.1)


def test_a_profile_that_cannot_decide_h_says_so(tmp_path):
    assert "falls too little" in " ".join(fin_point(tmp_path, [60, 59.3, 59], 40, emissivity=0.05).warnings)
    assert "do not follow" in " ".join(fin_point(tmp_path, [100, 68, 62, 45, 41], emissivity=0.05).warnings)
    for celsius in ([60, 60, 60], [40, 50, 70], [60, 59.95, 59.9]):
        with pytest.raises(InputError, match="cannot determine h"):
            fin_point(tmp_path, celsius, 40, emissivity=0)


@pytest.mark.claim("jacketed tubes")
def test_the_steam_jacket():
    points = api.reduce(STUDIES / "steam.csv", rig=STUDIES / "steam.toml")
    for key, values in (("power_W", [207, 303, 382]), ("h", [71.7, 104.2, 134.4]), ("Nu", [43.5, 63.1, 81.3])):
        assert [point[key] for point in points] == pytest.approx(values, rel=3e-3)


def test_a_jacket_may_cool_and_its_outlet_cannot_pass_its_wall(tmp_path):
    rows = [["mass_flow_kg_s", "Tin", "Tw", "Tout"], [0.005, 80, 20, 50], [0.005, 25, 99, 101]]
    with pytest.warns(UserWarning, match="not between"):
        [point] = api.reduce(write_csv(tmp_path / "a.csv", rows), rig=STUDIES / "steam.toml")
    assert point["h"] == pytest.approx(0.005 * 1008 * math.log(2) / (math.pi * 0.018), rel=3e-3) and point["heat_W"] < 0


@pytest.mark.parametrize("preset", others.PRESETS)
def test_h_agrees_with_the_plants(tmp_path, preset):
    for seed in range(4):
        assert all(abs(off) < 0.02 for off, _ in others.errors(tmp_path, preset, seed, clean=True).values())


@pytest.mark.parametrize(
    ("section", "diameter_mm", "heated_m"),
    [
        ({"shape": "rectangle", "width_mm": 40, "height_mm": 10, "wall_mm": 1, "heated_sides": ["top"]}, 16, 0.04),
        (
            {"shape": "annulus", "bore_mm": 30, "outside_mm": 32, "core_mm": 20, "heated_sides": ["core"]},
            10,
            math.pi * 0.02,
        ),
    ],
)
def test_other_ducts_take_their_own_diameter_and_heated_area(tmp_path, section, diameter_mm, heated_m):
    rig = rig_of(
        "tube", "inlet = {}\nwall = {}\noutlet = {}", heated="jacket", length_mm=1000, conductivity_W_mK=385, **section
    )
    rows = [["mass_flow_kg_s", "inlet", "wall", "outlet"], [0.005, 20, 100, 60]]
    [point] = api.reduce(write_csv(tmp_path / "a.csv", rows), rig=rig)
    assert point["h"] == pytest.approx(0.005 * 1007 * math.log(2) / heated_m, rel=3e-3)
    assert point["Nu"] == pytest.approx(point["h"] * diameter_mm / 1000 / 0.02735, rel=3e-3)


ANNULUS = {"shape": "annulus", "bore_mm": 40, "outside_mm": 44, "core_mm": 20, "heated_sides": ["core"]}
X_M = np.array([0.1, 0.3, 0.5, 0.7, 0.9])


def heated_duct(section, **keys):
    walls = "".join(f"wall_{n} = {{ x_mm = {1000 * x} }}\n" for n, x in enumerate(X_M))
    return rig_of("tube", f"inlet = {{}}\noutlet = {{}}\n{walls}", length_mm=1000, outlet_mixed=True, **section, **keys)


@pytest.mark.parametrize("method", ["published", "corrected"])
def test_all_the_power_of_a_heated_core_counts_although_the_fluid_loses_some(tmp_path, method):
    """A bare outer tube loses 1 W/K, so that ṁ c_p dT/dx = q′ − U′ θ. The air keeps 85 % of the heat."""
    bulk_K = 100 * (1 - np.exp(-np.append(X_M, 1) / (0.003 * 1007)))
    wall_C = 20 + bulk_K[:-1] + 100 / (math.pi * 0.02) / 25
    rows = [["power_W", "mass_flow_kg_s", "inlet", "outlet", *(f"wall_{n}" for n in range(5))]]
    write_csv(tmp_path / "a.csv", [*rows, [100, 0.003, 20, 20 + bulk_K[-1], *wall_C]])
    rig = heated_duct(ANNULUS, conductivity_W_mK=15, core_wall_mm=0.2)
    [point] = api.reduce(tmp_path / "a.csv", rig=rig, method=method)
    assert point["h_local_W_m2K"] == pytest.approx([25] * 5, rel=0.02)


@pytest.mark.parametrize(
    "section", [ANNULUS, {"shape": "rectangle", "width_mm": 60, "height_mm": 15, "wall_mm": 1, "heated_sides": ["top"]}]
)
@pytest.mark.claim("rectangular ducts and annuli")
def test_other_ducts_give_their_plant_s_nu(section):
    rig = heated_duct(section, conductivity_W_mK=50)
    point, truth = steady_point(rig, OperatingPoint(8000, 60))
    assert reduce_point(point, rig, "corrected")["Nu"] == pytest.approx(truth["Nu"], rel=0.02)


def test_a_table_that_was_logged_at_steady_state_is_averaged(heatrig):
    rig, draw = api.load_rig("heated-cylinder"), np.random.default_rng(0)
    celsius, truth = others.settled(rig, OperatingPoint(0, 8))
    rows = [[n, 8, *draw.normal(celsius[:4], 0.5)] for n in range(50)]
    write_csv("a.csv", [["time_s", "power_W", *rig.names[:4]], *rows])
    [point] = heatrig("reduce", "a.csv", "--rig", rig.name, "--average", "--set", "ambient=22", "--json").json["points"]
    assert point["h"] == pytest.approx(truth["h"], rel=0.005) and point["budget"]["scatter"] > 0


@pytest.mark.parametrize(
    ("preset", "more"), [("heated-cylinder", ["--air-speed", 5, "--watts", 40]), ("pin-fin", []), ("jacketed-tube", [])]
)
def test_a_run_and_its_export_give_the_plant_s_h(heatrig, simulated, preset, more):
    [point] = heatrig("run", "--rig", preset, "--emulate", "--points", 1, "--out", "a.heatrig", *more, "--json").json[
        "points"
    ]
    assert point["h"] == pytest.approx(point["truth"]["h"], rel=0.02)
    heatrig("export", "a.heatrig", "--out", "a.csv")
    assert heatrig("reduce", "a.csv", "--rig", preset, "--json").json["points"][0]["h"] == pytest.approx(
        point["h"], rel=0.005
    )


def test_a_cylinder_is_driven_through_its_plan(heatrig, simulated):
    heatrig("plan", "--rig", "heated-cylinder", "--re", 8000, "--flux", "2000,3500", "--out", "plan.csv")
    words = ["--rig", "heated-cylinder", "--emulate", "--plan", "plan.csv", "--drive", "auto", "--out", "a.heatrig"]
    points = heatrig("run", *words, "--json").json["points"]
    assert sorted(point["heat_flux_W_m2"] for point in points) == pytest.approx([2000, 3500], rel=0.05)
    assert [point["Re_inlet"] for point in points] == pytest.approx([8000] * 2, rel=0.03)
    again = heatrig("plan", "--rig", "heated-cylinder", "--re", 8000, "--flux", "2000,3500", "--runs", ".", "--json")
    assert all(point["covered_by"] for point in again.json["points"])


@pytest.mark.parametrize(
    ("preset", "section"), [("heated-cylinder", "[body]"), ("pin-fin", "[fin]"), ("jacketed-tube", '"jacket"')]
)
def test_init_recognises_each_experiment(heatrig, preset, section):
    assert (
        "heatrig reduce" in heatrig("init", "--from", Path(__file__).parents[3] / "examples" / f"{preset}.csv").stdout
    )
    assert section in Path(f"{preset}.toml").read_text(encoding="utf-8")


def test_the_measured_jackets(shared, heatrig):
    text = STUDIES.joinpath("steam.toml").read_text(encoding="utf-8").partition("[tube]")[0]
    text += '[tube]\nheated = "jacket"\nbore_mm = 20\noutside_mm = 22\nlength_mm = 1200\nconductivity_W_mK = 385\n'
    text += "[flow]\norifice_mm = 17\ndischarge_coefficient = 0.65\n[sensors]\ninlet = {}\noutlet = {}\nwall = {}\n"
    Path("a.toml").write_text(text + '[columns]\ninlet = "t入"\noutlet = "t出"\n', encoding="utf-8")
    files = [shared / "measured" / f"jacket_{name}.csv" for name in ("plain", "enhanced")]
    words = ["--rig", "a.toml", "--set", "wall=98.4", "--baseline", "jacket_plain", "--json"]
    plain, enhanced = (each["points"] for each in heatrig("compare", *files, *words).json["configurations"])
    assert [f(point["Nu"] for point in plain) for f in (min, max)] == pytest.approx([36.6, 69.7], rel=0.01)
    assert all(1.3 < point["Nu_ratio"] < 1.7 for point in enhanced[1:])


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "sizes", "x_mm", "room", "plateau"),
    [
        ("rod_plateau", (20, 300, 150, 0.3), {f"temp{n + 1}": 60 * n for n in range(6)}, "27", (13, 2600, 3400)),
        (
            "rod_room_drift",
            (22.21, 304.8, 167, 0.1),
            {f"col{6 - n}": 13 + 70 * n for n in range(5)},
            "",
            (1, 5300, 5900),
        ),
    ],
)
def test_the_measured_rods_agree_with_the_textbook_s_profile(shared, name, sizes, x_mm, room, plateau):
    sensors = "".join(f'{each} = {{ role = "wall", x_mm = {x} }}\n' for each, x in x_mm.items())
    keys = dict(zip(("diameter_mm", "length_mm", "conductivity_W_mK", "emissivity"), sizes, strict=True))
    rig = rig_of("fin", sensors + 'col7 = { role = "ambient" }' * (not room), **keys)
    path = shared / "measured" / f"{name}.csv"
    [point] = api.reduce(path, rig=rig, table=api.TableOptions(set={"ambient": room} if room else {}))

    raw = np.genfromtxt(path, delimiter=",", skip_header=1)
    time_s, (first, *span_s) = raw[:, -1 if room else 0], plateau
    celsius = raw[(time_s > span_s[0]) & (time_s < span_s[1]), first : first + 6].mean(axis=0)
    excess_K = celsius - float(room) if room else celsius[4::-1] - celsius[5]
    from_tip_m = (sizes[1] + sizes[0] / 4 - np.array(list(x_mm.values()))) / 1000  # with the corrected length
    (_, m), _ = curve_fit(lambda x, tip_K, m: tip_K * np.cosh(m * x), from_tip_m, excess_K, (10, 3))
    assert (
        point["h"] == pytest.approx(m**2 * sizes[2] * sizes[0] / 4000, abs=point.u["h"])
        and point.u["h"] < 0.25 * point["h"]
    )
