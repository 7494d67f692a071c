"""Disturbances at the shell."""

import re

from optsmooth import datasets
from optsmooth.cli import main


def test_the_flag_that_the_findings_offer_turns_the_search_off(tmp_path, capsys):
    passengers = datasets.load("airline").astype(float)
    passengers["1956-04":"1956-11"] *= [0.5, 0.2, 0.25, 0.5, 0.6, 0.5, 0.7, 0.9]
    passengers.to_csv(tmp_path / "in.csv")
    command = ["adjust", str(tmp_path / "in.csv"), "-o", str(tmp_path / "out.csv")]
    assert main(command) == 0
    (flag,) = re.findall(r"--disturbances \w+", capsys.readouterr().err)
    assert main([*command, *flag.split()]) == 0
    assert "usual course" not in capsys.readouterr().err
