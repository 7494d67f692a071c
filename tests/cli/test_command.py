"""The command."""

import io
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from optsmooth import datasets
from optsmooth.cli import main, output

CSV = "date,v\n2020-01-01,0\n2020-01-02,0\n2020-01-03,4\n2020-01-04,4\n"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.csv").write_text(CSV)


def run(line):
    return main(line.split())


def test_smooth_a_dataset(capsys):
    assert run("smooth nile -o nile.csv --plot nile.png --report nile.html") == 0
    np.testing.assert_allclose(
        pd.read_csv("nile.csv")["smoothed"], datasets.load("nile").optsmooth.smooth()
    )
    assert Path("nile.png").read_bytes().startswith(b"\x89PNG")
    assert "1899" in capsys.readouterr().err


def test_options_reach_the_estimators(capsys):
    assert run("smooth nile --order 2 --norm inf --loss huber --keep 0.01 --bounds 850 none") == 0
    expected = datasets.load("nile").optsmooth.smooth(
        0.01, order=2, norm=np.inf, loss="huber", bounds=(850, None)
    )
    np.testing.assert_allclose(
        pd.read_csv(io.StringIO(capsys.readouterr().out))["smoothed"], expected
    )
    line = (
        "adjust airline --calendar none --events none --event 1955-03 shift --exclude 1951 1951-02"
    )
    assert run(f"{line} --model additive -o a.tsv --plot a.svg --table t.csv") == 0
    options = {
        "calendar": False,
        "events": [False, ("1955-03", "shift")],
        "exclude": [("1951", "1951-02")],
    }
    expected = datasets.load("airline").optsmooth.adjust(model="additive", **options)
    np.testing.assert_allclose(pd.read_csv("a.tsv", sep="\t")["adjusted"], expected)
    assert pd.read_csv("t.csv")["shifts"].tolist() == [1]


def test_pipes():
    command = [sys.executable, "-m", "optsmooth", "smooth", "-", "--penalty", "1", "-q"]
    done = subprocess.run(command, input=CSV.encode("utf-16"), capture_output=True, check=True)
    assert (done.stdout.splitlines()[1], done.stderr) == (b"2020-01-01,0.0,0.5,-0.5", b"")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("smooth nill", "no file or dataset"),
        ("smooth gone.csv", "no file"),
        ("smooth in.csv -o ./in.csv", "overwrite the input"),
        ("smooth in.csv -o link.csv", "overwrite the input"),
        ("smooth in.csv -o a.csv --table a.csv", "overwrite that of --output"),
        ("smooth in.csv -o no/a.csv", "does not exist"),
        ("smooth in.csv -o a.xlsx", "written as CSV"),
        ("smooth in.csv -o a.json", "must end in .csv"),
        ("smooth in.csv -o a.csv --table t.cvs", "must end in .csv"),
        ("smooth in.csv -o a.csv --plot a.gif", "--plot needs"),
        ("smooth in.csv -o a.csv --report a.txt", ".html or .pdf"),
        ("smooth in.csv --keep 7", "from 0 to 1"),
        ("smooth in.csv --norm 2 --debias", "needs --norm 1"),
        ("smooth stack_loss", "--column"),
        ("adjust in.csv -o a.csv", "needs at least 14"),
        ("adjust airline --periods x", "at least 2"),
    ],
)
def test_a_mistake_gets_a_message_and_no_files(line, message, capsys):
    os.link("in.csv", "link.csv")
    assert run(line) == 2
    assert message in capsys.readouterr().err
    assert (sorted(os.listdir()), Path("in.csv").read_text()) == (["in.csv", "link.csv"], CSV)


def test_an_ambiguity_names_the_flag(capsys):
    Path("in.csv").write_text("d,v\n01/02/2020,1\n03/04/2020,2\n")
    assert run("smooth in.csv") == 2
    assert "--no-dayfirst" in capsys.readouterr().err
    assert run("smooth in.csv --dayfirst") == 0


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("smooth nile --ordr 2", "Did you mean --order?"),
        ("smooth nile --max_changes=2", "Did you mean --max-changes?"),
        ("smooth nile --col a", "Did you mean --column?"),
        ("smooth nile --force", "--force is for optsmooth adjust"),
        ("ajust airline", "Did you mean adjust?"),
    ],
)
def test_a_mistyped_flag_gets_a_suggestion(line, hint, capsys):
    with pytest.raises(SystemExit, match="2"):
        run(line)
    assert hint in capsys.readouterr().err


MONTHLY = pd.Series(np.arange(36.0), pd.period_range("2020", periods=36, freq="M")).to_csv()
LONG = "date,home town,kind,v\n" + "".join(
    f"2020-0{month},{town},{kind},1.5\n" for month in "123" for town in "ab" for kind in "xy"
)


@pytest.mark.parametrize(
    ("content", "line", "advice"),
    [
        ("v\n" + "1\n2\n" * 20, "adjust", "--periods 12"),
        ("v\n" + "1\n2\n" * 20, "adjust --periods 2 --calendar easter", "--calendar none"),
        (MONTHLY + "2023-01,-1\n", "adjust --model multiplicative", "--model additive"),
        (MONTHLY, "adjust --calendar eastr", "--calendar is none"),
        (MONTHLY, "adjust --periods 30", "with --periods"),
        (MONTHLY, "smooth --keep 7", "--keep must"),
        (MONTHLY, "smooth --all-columns --jobs 0", "--jobs must"),
        (MONTHLY, "smooth --column keep=1", "--column keep=1 names"),
        (MONTHLY + "2022-12,5\n", "adjust", "2022-12-01 appears"),
        (MONTHLY + "2922-12,5\n", "adjust", "2922-12-01 is far"),
        (LONG, "smooth --by kind", "apart with --by kind --by 'home town'."),
        (MONTHLY, "adjust --events spikes", "--events is auto, none"),
    ],
)
def test_messages_speak_of_flags(content, line, advice, capsys):
    Path("in.csv").write_text(content)
    assert run(f"{line} in.csv") == 2
    message = capsys.readouterr().err
    assert advice in message
    python = r"(?<!keep)=|Index|pandas|NaN|None|True|False|read_|groupby|resample|[Dd]rop"
    assert not re.search(python, message)


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_ctrl_c_while_pandas_is_imported_prints_nothing():
    Path("pandas.py").write_text("import signal\nsignal.raise_signal(signal.SIGINT)")
    done = subprocess.run(
        [sys.executable, "-m", "optsmooth", "smooth", "nile"],
        capture_output=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert (done.returncode, done.stderr) == (130, b"")


def test_a_failed_write_leaves_the_old_files():
    with pytest.raises(TypeError):
        output.write_all({"in.csv": b"new", "other.csv": None})
    assert (os.listdir(), Path("in.csv").read_text()) == (["in.csv"], CSV)


def test_formulas_are_written_as_text(capsys):
    Path("in.csv").write_text("date,shop,=1+1\n2020-01,@a,-1\n2020-02,@a,-1\n")
    assert run("smooth in.csv --by shop") == 0
    assert capsys.readouterr().out.splitlines()[:2] == ["date,shop,'=1+1", "2020-01-01,'@a,-1.0"]


def test_many_series(capsys):
    pd.DataFrame({"good": datasets.load("uk_gas"), "bad": np.nan}).to_csv("in.csv")
    assert run("adjust in.csv --all-columns") == 2
    assert "--keep-going" in capsys.readouterr().err
    assert run("adjust in.csv --all-columns --keep-going -o a.csv --table t.csv") == 1
    assert pd.read_csv("a.csv").count().tolist() == [108, 108, 0]
    assert pd.read_csv("t.csv")["error"].notna().tolist() == [False, True]


@pytest.mark.parametrize("line", ["--help", "smooth --help", "adjust --help"])
def test_help_has_examples(line, capsys):
    with pytest.raises(SystemExit) as stop:
        run(line)
    assert stop.value.code == 0
    assert "examples:" in capsys.readouterr().out


def printed(capsys):
    return pd.read_csv(io.StringIO(capsys.readouterr().out))


def test_adaptive_fits_quantiles_and_breaks(capsys):
    flow = datasets.load("nile")
    assert run("smooth nile --adaptive --order 2") == 0
    expected = flow.optsmooth.smooth(order=2, adaptive=True)
    np.testing.assert_allclose(printed(capsys)["smoothed"], expected)
    assert run("smooth nile --quantile 0.1,0.9 --plot band.png --table row.csv") == 0
    expected = flow.optsmooth.smooth(quantile=[0.1, 0.9])
    np.testing.assert_allclose(printed(capsys)[["q0.1", "q0.9"]], expected)
    assert run("breaks nile") == 0
    assert printed(capsys)["date"].tolist() == ["1899-01-01"]
    assert run("breaks uk_lung_deaths --all-columns -n 1") == 0
    assert printed(capsys)["series"].tolist() == ["deaths"]
    assert run("breaks nile -n 900") == 2
    assert "-n is limited to 500" in capsys.readouterr().err


def test_a_fit_that_is_nearly_the_data_says_so_in_flags(capsys):
    assert run("smooth airline -o out.csv") == 0
    assert re.search("nearly the data.*try --order 2, adjust.*set --keep", capsys.readouterr().err)
