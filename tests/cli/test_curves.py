"""The smooth command's stated amounts, bands, derivatives and other dates."""

import io

import numpy as np
import pandas as pd
import pytest

from optsmooth import OptimalSmoother, datasets
from optsmooth.cli.run import run

FLAGS = "--order 2 --norm 2 --window 3Y --model multiplicative"
RESULTS = OptimalSmoother(order=2, norm=2, window="3Y", model="multiplicative").fit(
    datasets.load("airline")
)


def table(capsys, words):
    assert run(["smooth", "-q", *words.split()]) == 0
    return pd.read_csv(io.StringIO(capsys.readouterr().out), index_col=0)


def test_further_columns_are_those_of_the_results(capsys):
    found = table(capsys, f"airline {FLAGS} --band --alpha 0.2 --derivative 1 --per 1Y --noise")
    np.testing.assert_allclose(found[["lower", "upper"]], RESULTS.conf_int(0.2))
    np.testing.assert_allclose(found["slope"], RESULTS.derivative(per="1Y"))
    limits = RESULTS.conf_int(0.2, 1, per="1Y")
    np.testing.assert_allclose(found[["slope_lower", "slope_upper"]], limits)
    np.testing.assert_allclose(found["noise"], RESULTS.noise)


def test_many_series_and_quantiles_name_their_columns(capsys):
    many = table(capsys, f"airline {FLAGS} --all-columns --band")
    np.testing.assert_allclose(many[["passengers_lower", "passengers_upper"]], RESULTS.conf_int())
    several = table(capsys, "nile --order 2 --df 4 --quantile 0.2,0.8 --derivative 2")
    assert list(several) == ["flow", "q0.2", "q0.8", "q0.2_curvature", "q0.8_curvature"]


@pytest.mark.parametrize("more", ["", "--all-columns"])
def test_the_curve_is_written_at_other_dates(capsys, more):
    found = table(capsys, f"airline {FLAGS} {more} --at 1955,1961-06-15")
    np.testing.assert_allclose(found.iloc[:, 0], RESULTS.predict(["1955-01-01", "1961-06-15"]))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--per 7D", "needs --derivative"),
        ("--alpha 0.1", "needs --band"),
        ("--at 1900 --band", "curve alone"),
        ("--window soon", "--window must be"),
    ],
)
def test_a_flag_without_effect_is_refused(capsys, words, message):
    assert run(["smooth", "nile", *words.split()]) == 2
    assert message in capsys.readouterr().err


def test_a_named_axis_may_repeat_in_any_order(capsys, tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    dose = rng.uniform(0, 10, 200).round(1)
    data = pd.DataFrame({"dose": dose, "y": np.sin(dose) + rng.normal(0, 0.2, 200)})
    data.to_csv(tmp_path / "doses.csv", index=False)
    monkeypatch.chdir(tmp_path)
    found = table(capsys, "doses.csv --date dose --order 2")["smoothed"]
    assert len(found) == 200
    assert np.std(found - np.sin(found.index)) < 0.1
