"""The library's messages, as they apply to someone at a shell."""

from __future__ import annotations

import re
import shlex
from collections.abc import Collection

# Remedies that exist only in Python, and what the command offers in their place.
_PHRASES = {
    r"\bset keep\b": "set --keep",
    r"^n(?= must| is limited)": "-n",
    r"dayfirst=False": "--no-dayfirst",
    r"(calendar|disturbances)=False": r"--\1 none",
    r"errors=\"warn\"": "--keep-going",
    r"\bn_jobs\b": "--jobs",
    r"by its name or position": "by its name or position, or use --all-columns",
    r"read_frame\(path, (.*)\)": r"\1",
    r"with read_frame": "with --all-columns",
    r"events is \"auto\", False,": "--events is auto, none,",
    r"and of \(date, kind\) pairs": "and a known one is --event DATE KIND",
    r"Give (it|the series) a DatetimeIndex or a PeriodIndex": "Name their column with --date",
    r"pass periods, for example periods=": "give the period, as in periods=",
    r"(?<=dates too: they fix the phase\. )Pass a Series .* index": "Name their column with --date",
    r" Pass an array, or a Series with the same kind of index\.": "",
    r"\bas periods\b": "with --periods",
    r"give the index its time zone with tz_localize": "name the zone with --timezone",
    r"Convert it with pandas.to_datetime": "Name the dates with --date",
    r", or load it with pandas or Dask and use the .optsmooth accessor": "",
    r"calendar is False, True, \"auto\"": "--calendar is none, all, auto",
    r", an optsmooth.Holiday, or a pandas holiday calendar": "",
    r" Pass regressors of your own to fit as exog\.": "",
    r"out of calendar\b": "out of --calendar",
    r"or resample to a longer step": "or combine the values into longer steps",
    r"set that value to NaN|Replace the value with NaN": "name that value with --missing",
    r"no dates\. Use True": "no dates. Leave the month out",
    r"must be True or False, or the month": "takes nothing, or the month",
    r"\(low, high\), with None": "LOW HIGH, with none",
    r" If they are years, sort the index or name it \"year\"\.": "",
}
_QUOTED = r"""'[^']*'|"[^"]*\""""
_VALUE = rf"\[(?:{_QUOTED}|[^\]])*\]|{_QUOTED}|[-+]?\w+(?:\.\d+)?"


def for_the_shell(message: str, settings: Collection[str]) -> str:
    """A message in which each of the ``settings`` is spelt as its flag."""
    for python, shell in _PHRASES.items():
        message = re.sub(python, shell, message)
    names = "|".join(settings)

    def respell(found: re.Match[str]) -> str:
        name, value = found["name"] or found["subject"], found["value"]
        if name is None:
            return found[0]
        flag = "--" + name.replace("_", "-")
        if value in (None, "True"):
            return flag
        items = re.findall(rf"{_QUOTED}|[^\[\], ]+", value)
        words = (shlex.quote(item[1:-1]) if item[0] in "'\"" else item for item in items)
        return " ".join(f"{flag} {word}" for word in words)

    # Quoted text is the user's own, and is matched first so that it is passed over.
    return re.sub(
        rf"(?<!\w)'[^']*'|(?<![\w-])(?P<name>{names})=(?P<value>{_VALUE})?"
        rf"|^(?P<subject>{names})(?= (?:must|needs|has|is|cannot)\b)",
        respell,
        message,
    )
