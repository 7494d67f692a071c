"""The accessor on many series, and the package among its neighbours."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from statsmodels.tsa.arima.model import ARIMA

from optsmooth import (
    InputError,
    OptimalSmoother,
    OptsmoothWarning,
    SeasonalAdjuster,
    VariationAdjuster,
    datasets,
)

GAS, AIRLINE = datasets.load("uk_gas")[:40], datasets.load("airline")
WIDE = pd.DataFrame({"a": GAS, "b": 2 * GAS + np.arange(40), "c": GAS.to_numpy()[::-1]})
LONG = WIDE.melt(var_name="shop", ignore_index=False).reset_index().sample(frac=1, random_state=0)


@pytest.mark.parametrize(
    "options", [{"keep": 0.2}, {"budget": 50}, {"order": 2}, {"weights": np.arange(40)}], ids=str
)
def test_each_column_equals_its_own_fit(options):
    frame = WIDE[::-1].assign(flat=1, label="x")
    result = frame.optsmooth.smooth(**options)
    assert result["label"].equals(frame["label"])
    for name in ("a", "b", "c", "flat"):
        pd.testing.assert_series_equal(result[name], frame[name].optsmooth.smooth(**options))


def test_a_bad_series_is_named():
    frame = WIDE.assign(empty=np.nan)
    with pytest.raises(InputError, match=r"'empty'.*errors="):
        frame.optsmooth.adjust()
    with pytest.warns(OptsmoothWarning, match="'empty'"):
        result = frame.optsmooth.adjust(errors="warn")
    pd.testing.assert_frame_equal(
        result, WIDE.apply(lambda each: each.optsmooth.adjust()).assign(empty=np.nan)
    )
    results = frame.optsmooth.decompose(errors="ignore")
    assert (list(results), list(results.errors)) == (["a", "b", "c"], ["empty"])
    assert results.table.loc["a", "model"] == results["a"].model
    assert "missing" in results.table.loc["empty", "error"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: WIDE.optsmooth.smooth(keep=3, errors="ignore"), "keep must"),
        (lambda: WIDE.optsmooth.smooth(kep=0.1), "no setting 'kep'"),
        (lambda: WIDE.astype(str).optsmooth.smooth(), "'a'.* text"),
        (lambda: LONG.optsmooth.adjust(by="store"), "by='store'"),
        (lambda: LONG.optsmooth.adjust(), "more than once"),
        (lambda: WIDE.optsmooth.smooth(n_jobs=0), "n_jobs"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_long_tables_groupby_and_pipe():
    result = LONG.optsmooth.adjust(by="shop")
    assert result[["date", "shop"]].equals(LONG[["date", "shop"]])
    np.testing.assert_array_equal(
        result.pivot(index="date", columns="shop"), WIDE.optsmooth.adjust()
    )
    grouped = (
        LONG.set_index("date")
        .groupby("shop")["value"]
        .transform(lambda each: each.optsmooth.adjust())
    )
    np.testing.assert_array_equal(grouped, result["value"])
    np.testing.assert_array_equal(
        LONG.set_index(["shop", "date"]).optsmooth.adjust(by="shop")["value"], grouped
    )
    assert GAS.pipe(SeasonalAdjuster().fit_transform).equals(GAS.optsmooth.adjust())


def test_a_group_may_have_no_name():
    frame = pd.DataFrame({"k": ["a", None, "a", None], "v": [0, 10, 4, 14], "w": [1, 1, 3, 1]})
    assert frame.optsmooth.smooth(0, by="k", weights="w")["v"].tolist() == [3, 12, 3, 12]


def test_processes_and_threads_equal_the_serial_results(capsys):
    serial = WIDE.optsmooth.adjust()
    assert WIDE.optsmooth.adjust(n_jobs=2, progress=True).equals(serial)
    assert "3/3" in capsys.readouterr().err
    with ThreadPoolExecutor(2) as pool:
        assert WIDE.optsmooth.adjust(executor=pool).equals(serial)


def test_dask():
    import dask.dataframe as dd
    from dask.distributed import Client, LocalCluster

    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        assert WIDE.optsmooth.adjust(executor=client.get_executor()).equals(WIDE.optsmooth.adjust())

        def adjust(part):
            import optsmooth  # noqa: F401

            return part.optsmooth.adjust(by="shop")

        table = dd.from_pandas(LONG, npartitions=4).shuffle("shop")
        result = table.map_partitions(adjust, meta=table).compute()
    assert (
        result["value"].sort_index().equals(LONG.optsmooth.adjust(by="shop")["value"].sort_index())
    )


@pytest.mark.parametrize("adjuster", [SeasonalAdjuster(calendar=["easter"]), VariationAdjuster()])
def test_scikit_learn(adjuster):
    pipeline = clone(make_pipeline(adjuster, OptimalSmoother(order=2))).set_params(
        optimalsmoother__keep=0.1
    )
    expected = adjuster.fit(GAS).adjusted.optsmooth.smooth(0.1, order=2)
    pd.testing.assert_series_equal(pipeline.fit_transform(GAS), expected)
    pd.testing.assert_series_equal(pipeline.fit(GAS).transform(GAS), expected)
    scaled = make_pipeline(adjuster, StandardScaler()).fit(GAS.to_frame())
    assert scaled.transform(GAS.to_frame()).std() == pytest.approx(1)


def test_adjust_forecast_and_put_the_season_back():
    results = AIRLINE[:-12].optsmooth.decompose()
    forecast = ARIMA(results.adjusted, order=(0, 1, 1), trend="t").fit().forecast(12)
    assert (results.inverse_transform(forecast) / AIRLINE[-12:] - 1).abs().mean() < 0.05
