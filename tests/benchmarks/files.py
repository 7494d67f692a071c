"""Time and memory of the reader, as ratios to ``pandas.read_csv``: python tests/benchmarks/files.py

pandas is told the separator and the number marks, and leaves the dates as text. Each reading runs
in a process of its own, whose memory is the peak resident size less that before the call. Give
words, such as ``german``, to run only the cases that have them in their names.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

ROWS, WIDE = 1_000_000, (40_000, 1000)
GERMAN = {"sep": ";", "decimal": ","}
MEASURE = """
import json, re, sys, time, pandas, optsmooth.files
def status(key):
    return int(re.search(key + r":\\s+(\\d+)", open("/proc/self/status").read())[1]) * 1024
path, name, options = sys.argv[1], sys.argv[2], json.loads(sys.argv[3])
read = pandas.read_csv if name == "pandas" else optsmooth.files.read_frame
before, times, peak = status("VmRSS"), [], None
while len(times) < 3 and sum(times) < 3:
    start = time.process_time()
    read(path, **options)
    times.append(time.process_time() - start)
    peak = peak or status("VmHWM") - before
print(min(times), peak)
"""


def long_file(path, form, number, separator=","):
    rng = np.random.default_rng(0)
    days = pd.date_range("2020", periods=ROWS // 1440 + 1)
    minutes = pd.date_range("2020", periods=1440, freq="min")
    day_form, clock_form = form.split("|")
    clocks = list(minutes.strftime(clock_form))
    dates = (day + clock for day in days.strftime(day_form) for clock in clocks)
    values = map(number, (5000 + 1000 * rng.normal(size=ROWS)).tolist())
    lines = (f"{date}{separator}{value}\n" for date, value in zip(dates, values, strict=False))
    path.write_text(f"date{separator}value\n" + "".join(lines))


def wide_file(path):
    """Rows repeat, which saves minutes of writing and is no quicker to read."""
    rng = np.random.default_rng(0)
    rows = [",".join(map("{:.3f}".format, 105 + 10 * rng.normal(size=WIDE[1]))) for _ in range(97)]
    with path.open("w") as file:
        file.write("date," + ",".join(f"s{at}" for at in range(WIDE[1])) + "\n")
        for at, date in enumerate(pd.date_range("2020", periods=WIDE[0], freq="h").astype(str)):
            file.write(f"{date},{rows[at % len(rows)]}\n")


def german(form):
    return lambda value: format(value, form).translate(str.maketrans(",.", ".,"))


ISO, DOTTED = "%Y-%m-%d |%H:%M:%S", "%d.%m.%Y |%H:%M"
# How to write the file, the options for pandas, and those of each reading of ours.
CASES = {
    "plain": (lambda path: long_file(path, ISO, "{:.2f}".format), {}, [{}]),
    "plain, 17 digits": (lambda path: long_file(path, ISO, repr), {}, [{}]),
    "german": (lambda path: long_file(path, DOTTED, german(".2f"), ";"), GERMAN, [{}]),
    "german, thousands": (
        lambda path: long_file(path, DOTTED, german(",.2f"), ";"),
        GERMAN | {"thousands": "."},
        [{}],
    ),
    "month names": (lambda path: long_file(path, "%d %b %Y |%H:%M", "{:.2f}".format), {}, [{}]),
    "wide": (wide_file, {}, [{"column": "s500"}, {}]),
}


def measure(path, name, options):
    command = [sys.executable, "-c", MEASURE, str(path), name, json.dumps(options)]
    return np.array(subprocess.check_output(command).split(), dtype=float)


def main(words):
    print(f"{'':34}{'MB':>5}{'seconds':>9}{'× pandas':>10}{'peak MB':>9}{'× pandas':>10}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        for name, (write, theirs, readings) in CASES.items():
            if words and not any(word in name for word in words):
                continue
            write(path)
            peer = measure(path, "pandas", theirs)
            for options in readings:
                own = measure(path, "optsmooth", options)
                label, ratio = name + ", one column" * bool(options), own / peer
                print(
                    f"{label:34}{path.stat().st_size / 1e6:5.0f}{own[0]:9.2f}{ratio[0]:10.2f}"
                    f"{own[1] / 1e6:9.0f}{ratio[1]:10.2f}",
                    flush=True,
                )


if __name__ == "__main__":
    main(sys.argv[1:])
