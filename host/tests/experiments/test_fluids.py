"""A rig file's own fluids. The expected values are worked out by hand from the formulas."""

import pytest

import heatrig as api
from heatrig.physics.fluid import fluid, fluid_of
from heatrig.rig_files import parse_rig
from support import CASES, write_csv

RIG = (CASES / "studies" / "inserts.toml").read_text(encoding="utf-8")
ROW = {"LPM": 2.3, "power_W": 1500, "Tin": 28, "Tout": 37} | {f"T{n}": 47.5 + 1.25 * n for n in range(1, 7)}


def suspension(keys):
    return parse_rig(f'{RIG}\n[fluids.mine]\nbase = "water"\nparticle = "Al2O3"\n{keys}', "rig")


@pytest.mark.parametrize(
    ("keys", "conductivity", "viscosity"),
    [
        ("volume_percent = 2", 1.0585, 1.0518),
        ("mass_percent = 7.515", 1.0585, 1.0518),
        ('volume_percent = 2\nconductivity_model = "hamilton-crosser"\nsphericity = 0.5', 1.1119, 1.0518),
        ('volume_percent = 2\nviscosity_model = "batchelor"', 1.0585, 1.0526),
        (
            'volume_percent = 2\nconductivity_model = "corcione"\nviscosity_model = "corcione"\nparticle_nm = 40',
            1.0698,
            1.182,
        ),
        ("volume_percent = 2\nconductivity_ratio = 1.1\nviscosity_ratio = 1.3", 1.1, 1.3),
    ],
)
def test_a_suspension_follows_its_models_unless_a_ratio_was_measured(keys, conductivity, viscosity):
    own, water = fluid_of(suspension(keys), name="mine").at(25.0), fluid("water").at(25.0)
    assert own.conductivity / water.conductivity == pytest.approx(conductivity, abs=0.001)
    assert own.viscosity / water.viscosity == pytest.approx(viscosity, abs=0.001)
    assert (own.density, own.heat_capacity) == pytest.approx((1056.5, 3924.6), rel=5e-4)


def test_a_table_is_followed_between_its_rows():
    nano = fluid_of(parse_rig(RIG, "rig"), name="Nano").at(35.0)
    assert nano.viscosity == pytest.approx(1.08 * fluid("water").at(35.0).viscosity, rel=0.002)


def test_the_fluid_may_differ_from_row_to_row_and_a_table_is_never_extrapolated(tmp_path):
    hot = {name: value + 26 if name.startswith("T") else value for name, value in ROW.items()}
    rows = [
        ["Fluid", *ROW],
        ["water", *ROW.values()],
        ["nano", *ROW.values()],
        ["", *hot.values()],
        ["oil", *ROW.values()],
    ]
    with pytest.warns(UserWarning) as caught:
        water, nano = api.reduce(write_csv(tmp_path / "a.csv", rows), rig=parse_rig(RIG, "rig"))
    assert nano["Re"] / water["Re"] == pytest.approx(1.015 / 1.08, rel=0.003) and nano["fluid"] == "nano"
    assert "only from 20 to 60 °C" in str(caught[0].message) and "oil is not one of" in str(caught[1].message)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[20, 30,", "[30, 20,", "fluids.nano: temperature_C must rise"),
        ("[1013.1, ", "[", "needs 5 values"),
        ("[4117.1, ", "[4.1171, ", "J/kg K"),
        (
            "[insulation]",
            '[fluids.b]\nbase = "water"\nparticle = "Al203"\nvolume_percent = 1\n[insulation]',
            "mean Al2O3",
        ),
    ],
)
def test_a_slip_in_a_fluid_is_named(old, new, message):
    with pytest.raises(api.InputError, match=message):
        parse_rig(RIG.replace(old, new), "rig")
