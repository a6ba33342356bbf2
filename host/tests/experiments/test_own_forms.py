"""fit --form: the user's own correlations."""

import numpy as np
import pytest
from scipy import optimize, stats

import heatrig as api
from heatrig.experiments.presenting.laws import fit_tables
from heatrig.physics.uncertainty import Error
from heatrig.results import Numbers
from support import CASES, cooling_rows, write_csv

RIBS = (CASES / "forms" / "ribs.csv", "--rig", CASES / "forms" / "ribs.toml")
RE = np.geomspace(4000, 60_000, 14)
X = np.linspace(0, 10, 21)
PR = np.resize([0.7, 3.0, 7.0, 5.0], 14)
KELVIN = np.linspace(290, 370, 14)
RA = np.geomspace(1e7, 1e10, 14)


def points(shared=None, **columns):
    """Results that are only these numbers. `shared` gives, by key, each point's relative effect of one error."""
    found = []
    for n, row in enumerate(zip(*columns.values(), strict=True)):
        values = dict(zip(columns, map(float, row), strict=True))
        effects = {key: {} for key in values}
        effects |= {key: {Error(f"error of {key}", key): shares[n]} for key, shares in (shared or {}).items()}
        found.append(Numbers(f"row {n}", values, dict.fromkeys(values, 0.0), {}, effects, None, (), False))
    return found


def fitted(form, shared=None, **columns):
    [found] = api.fit(points(shared, **columns), form=form)["forms"]
    return found


def refusal(form, **columns):
    with pytest.warns(UserWarning, match="There is no fit"):
        found = api.fit(points(**columns), form=form)
    assert found["forms"] == []
    return found["messages"][0]


def gnielinski(a, b):
    f_8 = (0.79 * np.log(RE) - 1.64) ** -2 / 8
    return {"Nu": f_8 * (RE - a) * PR / (1 + b * f_8**0.5 * (PR ** (2 / 3) - 1)), "Re": RE, "Pr": PR, "f8": f_8}


EXACT = [
    ("Nu = a + C * Re^m", {"a": 12, "C": 0.004, "m": 0.93}, {"Nu": 12 + 0.004 * RE**0.93, "Re": RE}),
    ("y = a * exp(-x / tau) + c", {"a": -30, "tau": 2.5, "c": 4}, {"y": 4 - 30 * np.exp(-X / 2.5), "x": X}),
    ("Nu / Pr^n = C * Re^m", {"n": 0.4, "C": 0.023, "m": 0.8}, {"Nu": 0.023 * RE**0.8 * PR**0.4, "Re": RE, "Pr": PR}),
    ("y = a + b * Ra + c * Ra^2", {"a": 5, "b": -3e-9, "c": 2e-19}, {"y": 5 - 3e-9 * RA + 2e-19 * RA**2, "Ra": RA}),
    (
        "mu = A * exp(B / (T - D))",
        {"A": 2.4e-5, "B": 570, "D": 140},
        {"mu": 2.4e-5 * np.exp(570 / (KELVIN - 140)), "T": KELVIN},
    ),
    ("1 / UA = R + 1 / (C * Re^m)", {"R": 2e-3, "C": 0.2, "m": 0.8}, {"UA": 1 / (2e-3 + 5 / RE**0.8), "Re": RE}),
    (
        "Nu = C * (Re^m - b) * Pr^0.4",
        {"C": 0.0214, "m": 0.8, "b": 100},
        {"Nu": 0.0214 * (RE**0.8 - 100) * PR**0.4, "Re": RE, "Pr": PR},
    ),
    ("Nu = C * (Re - Re0)^m", {"C": 0.05, "Re0": 2300, "m": 0.7}, {"Nu": 0.05 * (RE - 2300) ** 0.7, "Re": RE}),
    ("Nu = f8 * (Re - a) * Pr / (1 + b * f8^0.5 * (Pr^(2/3) - 1))", {"a": 1000, "b": 12.7}, gnielinski(1000, 12.7)),
    (
        "Nu = (a^3 + (C * Ra^m)^3)^(1/3)",
        {"a": 60, "C": 0.1, "m": 0.33},
        {"Nu": (60**3 + (0.1 * RA**0.33) ** 3) ** (1 / 3), "Ra": RA},
    ),
    ("y = C * x^m", {"C": -2, "m": 1.5}, {"y": -2 * X**1.5, "x": X}),
    ("log10(f) = a + b * log10(Re)", {"a": -0.5, "b": -0.25}, {"f": 10**-0.5 * RE**-0.25, "Re": RE}),
    (
        "y = a * exp(-(T - T_m)^2 / w)",
        {"a": 7, "T_m": 321, "w": 400},
        {"y": 7 * np.exp(-((KELVIN - 321) ** 2) / 400), "T": KELVIN},
    ),
    ("f = a / Re + b / Re^m", {"a": 64, "b": 0.3, "m": 0.25}, {"f": 64 / RE + 0.3 / RE**0.25, "Re": RE}),
    ("y = a * x / (b + x)", {"a": 3e6, "b": 2e-7}, {"y": 3e6 * X / (2 + X), "x": X * 1e-7}),
    ("y = a * (1 - exp(-k * x))", {"a": 0.9, "k": 4e-5}, {"y": 0.9 * (1 - np.exp(-4e-5 * RE)), "x": RE}),
    ("y = a + b * x", {"a": 0, "b": 0.5}, {"y": 0.5 * X, "x": X}),
]


@pytest.mark.long(after=5)
@pytest.mark.parametrize(("form", "truth", "columns"), EXACT, ids=[each[0] for each in EXACT])
def test_exact_points_give_their_coefficients_with_no_starting_values(form, truth, columns):
    assert fitted(form, **columns)["coefficients"] == pytest.approx(
        truth, rel=1e-5, abs=1e-25 if all(truth.values()) else 1e-9
    )


def test_values_covariance_and_intervals_are_those_of_scipy_from_the_true_start():
    y = 4 - 30 * np.exp(-X / 2.5) + np.random.default_rng(1).normal(0, 0.3, len(X))
    best, covariance = optimize.curve_fit(lambda x, a, tau, c: a * np.exp(-x / tau) + c, X, y, (-30, 2.5, 4))
    found = fitted("y = a * exp(-x / tau) + c", y=y, x=X)
    half_widths = stats.t.ppf(0.975, len(X) - 3) * np.sqrt(np.diag(covariance))
    assert list(found["coefficients"].values()) == pytest.approx(best, rel=1e-5) and found["residuals"] == "absolute"
    assert np.array(found["covariance"]) == pytest.approx(covariance, rel=1e-3)
    assert [np.ptp(each) / 2 for each in found["intervals"].values()] == pytest.approx(half_widths, rel=1e-3)
    assert found["n"] == 21 and found["ranges"] == {"x": [0, 10]}


@pytest.mark.claim("with intervals that count the errors that the points share")
def test_a_shared_error_of_a_variable_counts_like_one_of_the_left_side():
    """2 % of Re is 0.8 × 2 % of C, and nothing of the exponent."""
    nusselt = 0.023 * RE**0.8
    for shared, share in (({"Re": np.full(14, 0.02)}, 0.016), ({"Nu": np.full(14, 0.03)}, 0.03)):
        found = fitted("Nu = C * Re^m", shared, Nu=nusselt, Re=RE)
        assert found["intervals"]["C"] == pytest.approx(0.023 * np.exp([-1.96 * share, 1.96 * share]), rel=1e-4)
        assert found["covariance"][0][0] == pytest.approx((0.023 * share) ** 2, rel=1e-3)
        assert found["intervals"]["m"] == pytest.approx([0.8, 0.8], abs=1e-5)


def coverage(form, truth, law, trials, noise):
    """By coefficient. Nu has a gain's error of 3 %, and Re one of 2 % with an offset of 100."""
    draw = np.random.default_rng(0)
    shared = {"Nu": np.full(14, 0.03), "Re": 0.02 + 100 / RE}
    held = []
    for _ in range(trials):
        nusselt = noise(law(RE), draw) * (1 + shared["Nu"] * draw.normal())
        found = api.fit(points(shared, Nu=nusselt, Re=RE * (1 + shared["Re"] * draw.normal())), form=form)["forms"]
        held += [
            [each["intervals"][key][0] <= truth[key] <= each["intervals"][key][1] for key in truth] for each in found
        ]
    assert len(held) == trials
    return np.mean(held, axis=0)


def by_share(y, draw):
    return y * draw.normal(1, 0.02, len(y))


def by_amount(y, draw):
    return y + draw.normal(0, 1, len(y))


@pytest.mark.long
@pytest.mark.parametrize(
    ("form", "truth", "law", "noise"),
    [
        ("Nu = C * Re^m", {"C": 0.023, "m": 0.8}, lambda re: 0.023 * re**0.8, by_share),
        ("Nu = a + b * Re", {"a": 2, "b": 0.002}, lambda re: 2 + 0.002 * re, by_amount),
        ("Nu = a + C * Re^m", {"a": 20, "C": 0.004, "m": 0.93}, lambda re: 20 + 0.004 * re**0.93, by_share),
        ("Nu = a * (1 - exp(-Re / b))", {"a": 90, "b": 2e4}, lambda re: -90 * np.expm1(-re / 2e4), by_share),
    ],
)
def test_the_intervals_hold_the_truth_in_about_95_percent_of_studies(form, truth, law, noise, full):
    """The bounds are three standard deviations of the count that chance gives."""
    trials = 500 if full else 150
    found = coverage(form, truth, law, trials, noise)
    print(form, found)
    assert found == pytest.approx(0.95, abs=3 * (0.95 * 0.05 / trials) ** 0.5)


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ("Nu = A * B * Re^m", "cannot separate A and B. Only a combination"),
        ("Nu = C * Re^a * Pe^b", "a and b. Re and Pe vary only together"),
        ("Nu = C * Re^m * Pr^n", "cannot separate C and n. Pr is 0.7 at every point"),
        ("Nu = C * Re^m * Sc^n", "Sc varies only from"),
        ("Nu = C * Re^m * (1 + b * phi)", "cannot fix b. phi is 0 at every point"),
        ("Nu = C * Re^m * twist^n", "twist is not a quantity that the points have"),
        ("Nu = a + b * level + c * level^2", "level has only 2 different values"),
    ],
)
def test_coefficients_that_the_points_cannot_separate_are_named(form, words):
    draw = np.random.default_rng(2)
    nusselt = 0.023 * RE**0.8 * draw.normal(1, 0.02, 14)
    columns = {"Pr": np.full(14, 0.7), "Sc": draw.normal(0.7, 0.001, 14), "phi": np.zeros(14), "level": 1 + (RE > 1e4)}
    assert words in refusal(form, Nu=nusselt, Re=RE, Pe=RE * draw.normal(0.7, 0.001, 14), **columns)


def test_a_usual_law_gives_no_absurd_interval_either():
    found = api.fit(points(Nu=[30, 36, 31], Ra=[1e9, 1.2e9, 1.4e9]))
    assert found["laws"][0]["intervals"] == {"C": [None, None], "m": [None, None]}
    assert "cannot separate C and m" in found["warnings"][0] and "(not fixed)" in fit_tables(found)[0].rows[0][0]


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ("Nu = C * Ree^m", "Did you mean Re?"),
        ("Nu = 0.02 * re^m", "Did you mean Re?"),
        ("Nuu = C * Re^m", "Did you mean Nu?"),
        ("Nu = C * Re^m * power^n", "Did you mean power_W?"),
        ("Nu = C * Re^m * p/e", r"write \(p/e\) or p_e"),
        ("Nu = C * Re^h", "h is a quantity that the points have, so it would not be fitted"),
        ("Nu = C * Ra^m", "none of these points has a value of Ra"),
        ("Nu = 0.023 * Re^0.8", "no coefficient to fit"),
        ("C * Re^m", "one sign ="),
        ("Nu^n = C * Re", "Put coefficients on the right"),
    ],
)
def test_a_wrong_form_is_refused_with_what_was_meant(form, words):
    with pytest.raises(api.InputError, match=words):
        fitted(form, Nu=RE**0.8, Re=RE, h=RE**0.8, power_W=PR, **{"p/e": PR})


def test_a_factor_that_is_a_number_of_the_points_draws_a_warning():
    assert (
        "h is a quantity that the points have, so it is not fitted"
        in fitted("Nu = h * Re^m", Nu=RE**0.8, Re=RE, h=PR)["warnings"][0]
    )


def test_points_that_a_form_cannot_describe_are_left_out_and_named():
    phi = np.resize([0, 1, 2, np.nan, 3, 4, 5], 14)
    found = fitted("Nu = C * Re^m * phi^b", Nu=RE**0.8 * np.fmax(phi, 1) ** 0.1, Re=RE, phi=phi)
    assert found["n"] == 10 and found["coefficients"] == pytest.approx({"C": 1, "m": 0.8, "b": 0.1})
    assert "(row 3, 10), because they have no phi" in found["warnings"][0] and "(1 + phi)" in found["warnings"][1]


def test_an_outlier_is_named():
    found = fitted("Nu = C * Re^m", Nu=RE**0.8 * np.where(np.arange(14) == 6, 1.3, 1), Re=RE)
    assert [each["label"] for each in found["points"] if each["outlier"]] == ["row 6"] and "+30 %" in found["warnings"][
        0
    ]


def test_plain_numbers_get_the_usual_law_or_are_asked_for_a_form():
    [law] = api.fit(points(Nu=0.54 * RA**0.25, Ra=RA))["laws"]
    assert (law["C"], law["m"]) == pytest.approx((0.54, 0.25))
    with pytest.raises(api.InputError, match="Give --form"):
        api.fit(points(y=X, x=X))


def test_the_ribs_give_their_exponents_and_a_power_law_is_the_usual_fit(heatrig):
    forms = ("Nu / Pr^0.4 = C * Re^m * (p/e)^p * (e/D)^q", "f = C * Re^m * p_e^p * e_D^q")
    result = heatrig("fit", *RIBS, "--form", forms[0], "--form", forms[1], "--json")
    for found, usual, truth in zip(
        result.json["forms"], result.json["across"], ((-0.2, 0.3), (-0.3, 0.4)), strict=True
    ):
        assert (found["coefficients"]["p"], found["coefficients"]["q"]) == pytest.approx(truth, abs=0.02)
        assert found["n"] == 24 and found["scatter_percent"] == pytest.approx(usual["scatter_percent"], rel=1e-6)
        for key, value in found["coefficients"].items():
            assert [value, *found["intervals"][key]] == pytest.approx([usual[key], *usual["intervals"][key]], rel=1e-4)
    assert {law["n"] for law in result.json["turbulent"]} == {4}
    assert "leaves out 4 points (ribs.csv line 2, 3, 4, 5)" in result.stderr and "probably wrong" not in result.stderr


def test_a_form_that_has_no_fit_fails_the_command_and_pooling_is_said(heatrig):
    result = heatrig(
        "fit", *RIBS, "--method", "published", "--form", "Nu = A * B * Re^m", "--form", "Nu = C * Re^m", status=2
    )
    assert "Nu = C * Re^m" in result.stdout and "cannot separate A and B" in result.stderr
    pooled = "is fitted to several configurations together, but has no variable that differs between them"
    assert pooled in result.stderr


def test_cooling_curves_take_a_form(heatrig):
    logs = [write_csv(f"{tau_s}.csv", cooling_rows(tau_s)) for tau_s in (100, 160, 250)]
    result = heatrig("fit", *logs, "--rig", "crossflow-cylinder", "--form", "h = C * tau_s^m", "--json")
    assert result.json["forms"][0]["coefficients"]["m"] == pytest.approx(-1, abs=0.02)
