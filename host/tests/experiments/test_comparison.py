import csv
from pathlib import Path

import numpy as np
import pytest

import heatrig as api
from benchmarks import studies
from support import CASES, write_csv

BOOK, RIG = CASES / "studies" / "inserts.xlsx", CASES / "studies" / "inserts.toml"
TRUE = {"TT y=4": (1.4, 2.4), "TT y=3": (1.6, 3.0)}


@pytest.fixture(scope="module")
def points():
    return api.reduce(BOOK, rig=RIG)


def of(points, name):
    return [point for point in points if point["configuration"] == name]


@pytest.mark.claim(
    "Friction factors, the plain tube against the standard correlations", "with the shared errors cancelled"
)
def test_the_inserts_have_their_known_ratios_and_the_plain_tube_its_correlations(points):
    found = api.compare(points, baseline="plain")
    for configuration in found["configurations"][1:3]:
        nusselt, friction = TRUE[configuration["name"]]
        assert len(configuration["points"]) == 6
        for point in configuration["points"]:
            ratios = [point[key] for key in ("Nu_ratio", "f_ratio", "performance_factor")]
            assert ratios == pytest.approx([nusselt, friction, nusselt / friction ** (1 / 3)], rel=0.03)
            assert all(
                point["u"][f"{key}_ratio"] / point[f"{key}_ratio"] < point["u"][key] / point[key] / 2
                for key in ("Nu", "f")
            )
            assert point["repeats"] == 3 and "scatter of the repeats" in point["budget"]
    checked = {each["correlation"]: each for each in found["validation"]}
    assert list(checked) == ["Gnielinski", "Dittus-Boelter", "Blasius", "Petukhov"]
    assert checked["Gnielinski"]["max_deviation_percent"] < 3 > checked["Blasius"]["max_deviation_percent"]
    assert checked["Dittus-Boelter"]["n"] == 4 and found["configurations"][3]["fluid"] == "nano"


@pytest.mark.claim("or nanofluids against the plain tube")
def test_a_nanofluid_that_follows_the_plain_tube_s_correlations_gains_only_by_its_prandtl_number(points):
    plain, *_, nanofluid = api.compare(points, baseline="plain")["configurations"]
    for base, point in zip(plain["points"], nanofluid["points"], strict=True):
        assert point["Nu_ratio"] == pytest.approx((point["Pr"] / base["Pr"]) ** 0.4, rel=0.03)
        assert point["f_ratio"] == pytest.approx(1, rel=0.05)


def test_no_fit_pools_configurations_and_the_twist_ratio_gets_its_exponent(points):
    fits = api.fit(points)
    assert [(law["configuration"], law["n"]) for law in fits["turbulent"]] == [
        (name, 18) for name in ("Plain", *TRUE, "Nano 0.5%")
    ]
    assert fits["friction"][1]["m"] == pytest.approx(-0.25, abs=0.01)
    exponents = [law["p"] for law in fits["across"]]
    assert exponents == pytest.approx(np.log([1.4 / 1.6, 2.4 / 3.0]) / np.log(4 / 3), abs=0.05)


def test_the_baseline_is_never_extrapolated_silently(points):
    found = api.compare(of(points, "Plain")[:9] + of(points, "Nano 0.5%"), baseline="Plain")
    first, inside, _, far, *_ = found["configurations"][1]["points"]
    assert first["extrapolated"] and "extrapolated by 6 %" in first["warnings"][0] and not inside["extrapolated"]
    assert far["Nu_ratio"] is None and far["Nu"] > 0 and "no ratio" in far["warnings"][0]


def test_an_unknown_baseline_is_refused_with_the_names(points):
    with pytest.raises(api.InputError, match=r"hold Plain, TT y=4.*Did you mean Plain"):
        api.compare(points, baseline="Plane")


def test_repeats_that_scatter_widen_the_uncertainty(tmp_path):
    studies.write_study(path := tmp_path / "a.csv", 0, {"a": (1, 1)}, flows=1, repeats=4)
    head, *rows = csv.reader(path.read_text(encoding="utf-8").splitlines())
    shares = np.array([0.9, 1.1, 0.85, 1.15])
    write_csv(
        path, [head, *([*row[:3], float(row[3]) * share, *row[4:]] for row, share in zip(rows, shares, strict=True))]
    )
    [point] = api.compare(path, rig=studies.RIG)["configurations"][0]["points"]
    assert point["budget_f"]["scatter of the repeats"] / point["f"] == pytest.approx(shares.std(ddof=1) / 2, rel=0.07)


@pytest.mark.claim("The report has the equations")
def test_each_file_is_a_configuration_and_the_report_has_what_a_referee_needs(heatrig):
    for name, factors in (("plain", (1, 1)), ("coil", (1.5, 2.5))):
        studies.write_study(path := Path(f"{name}.csv"), 3, {"": factors}, flows=3, repeats=1)
    text = (
        RIG.read_text(encoding="utf-8").partition("[sensors]")[0]
        + "[sensors]"
        + studies.RIG_TEXT.partition("[sensors]")[2]
    )
    Path("rig.toml").write_text(text, encoding="utf-8")
    words = ("plain.csv", path, "--rig", "rig.toml")
    assert "fitted together" in heatrig("fit", *words).stderr
    assert "Comparison with plain" in heatrig("compare", *words, "--baseline", "plain.csv").stdout
    heatrig("report", *words, "--baseline", "plain", "--out", "out")
    paper = "".join(
        path.read_text(encoding="utf-8") for path in (Path("out/methods.txt"), *Path("out/tables").glob("*.tex"))
    )
    for needed in (
        "f = 2 (Δp",
        "k = 2",
        "V. Gnielinski",
        "distance between the pressure taps",
        "Comparison with plain",
    ):
        assert needed in paper
    assert not any(word in paper for word in ("bell mouth", "calming", " --", "heatrig calibrate"))
    assert "x*" not in Path("out/figures/local-nu-by-re-1-plain.csv").read_text(encoding="utf-8")
    with Path("out/figures/nu-against-re.csv").open(encoding="utf-8") as file:
        assert sum(row["series"] in ("plain", "coil") for row in csv.DictReader(file)) == 6


@pytest.mark.long
def test_a_driven_study_stops_for_each_configuration(heatrig):
    heatrig("demo", "--study", "inserts", "--small", "--out", "out")
    found = heatrig("compare", "out/inserts.heatrig", "--baseline", "Plain", "--json").json
    # Manglik and Bergles's turbulent forms, for y = 5 and a tape that is 5 % of the bore.
    for point in found["configurations"][1]["points"]:
        assert (point["Nu_ratio"], point["f_ratio"]) == pytest.approx((1.358, 2.96), rel=0.02)
