"""The command's arguments."""

from __future__ import annotations

import argparse
import csv
import re
import sys
from collections.abc import Sequence
from difflib import get_close_matches
from importlib import metadata
from itertools import pairwise
from typing import Any

from optsmooth import datasets
from optsmooth.series.dates.words import MONTH_NUMBERS

_EXAMPLES = {
    "smooth": """\
  optsmooth smooth nile -o nile.csv --plot nile.png
  optsmooth smooth signal.csv --adaptive --order auto -o smooth.csv
  optsmooth smooth us_births --order 2 --window 28D --band --derivative 1 --per 365D
  optsmooth smooth prices.xlsx --column close --order 2 --loss 1 -o trend.csv
  cat gdp.csv | optsmooth smooth - --order 2 --norm 2 --penalty 1600""",
    "breaks": """\
  optsmooth breaks nile
  optsmooth breaks shops.csv --by shop -n 2 -o breaks.csv""",
    "adjust": """\
  optsmooth adjust airline -o airline.csv --report airline.html
  optsmooth adjust sales.csv --exclude 2020-03 2020-12 --event 2022-01 shift
  optsmooth adjust sales.csv --load sales.osm --save sales.osm -o adjusted.csv
  optsmooth adjust regions.csv --sums all=north,south --annual-totals MAR
  optsmooth adjust shops.csv --by shop --jobs 2 -o adjusted.csv --table checks.csv""",
}
_EXITS = """\
exit status:
  0  done
  1  a solver failed, or some of many series did
  2  a mistake in the arguments, the input or an output's name"""

# The arguments that go to the reader, and to each estimator, under their own names.
READING = (
    "column",
    "date",
    "dayfirst",
    "sheet",
    "date_format",
    "timezone",
    "decimal",
    "separator",
    "encoding",
    "missing",
)
SMOOTHING = (
    "keep",
    "budget",
    "penalty",
    "max_changes",
    "order",
    "norm",
    "loss",
    "quantile",
    "threshold",
    "anchored",
    "shape",
    "bounds",
    "one_sided",
    "debias",
    "adaptive",
    "df",
    "window",
    "model",
)
ADJUSTING = ("periods", "model", "country", "label", "exclude", "annual_totals", "bounds", "force")


def _number_or_word(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return None if text.lower() == "none" else text


def _position_or_name(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def _separator(text: str) -> str:
    return "\t" if text in ("tab", r"\t") else text


def _numbers(text: str) -> list[Any]:
    return [_number_or_word(item) for item in text.split(",")]


def _one_or_more(text: str) -> Any:
    return _numbers(text) if "," in text else _number_or_word(text)


def _sum(text: str) -> tuple[str, list[str]]:
    """A whole and its parts. Commas come first, since a name such as 65+ may hold a plus."""
    whole, _, rest = text.partition("=")
    parts = next(csv.reader([rest], delimiter="," if "," in rest else "+", skipinitialspace=True))
    if not whole.strip() or not parts:
        raise argparse.ArgumentTypeError(f"{text!r} must be like all=north,south")
    return whole.strip(), [part.strip() for part in parts]


def _add_bounds(add: Any, text: str) -> None:
    add("--bounds", nargs=2, type=_number_or_word, metavar=("LOW", "HIGH"), help=text)


def _command(commands: Any, name: str, summary: str, fits: bool = True) -> argparse.ArgumentParser:
    parser = commands.add_parser(
        name,
        help=summary,
        description=f"{summary.capitalize()}.",
        epilog=f"examples:\n{_EXAMPLES[name]}\n\n{_EXITS}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        usage="%(prog)s INPUT [options]",
        allow_abbrev=False,
    )
    names = ", ".join(name for name in datasets.available() if name != "stack_loss")
    parser.add_argument(
        "input",
        metavar="INPUT",
        help=f"a CSV, TSV, Excel or Parquet file; - for standard input; or one of {names}",
    )
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="FILE", default="-", help="the CSV (default: standard output)")
    parser.set_defaults(plot=None, report=None, table=None, sums=None)
    parser.set_defaults(save=None, load=None, refit=False)
    if fits:
        add("--plot", metavar="FILE", help="a figure, as .png, .svg or .pdf")
        add("--report", metavar="FILE", help="a report, as .html or .pdf")
        add("--table", metavar="FILE", help="a CSV with one row of findings for each series")
    add("-q", "--quiet", action="store_true", help="print no summary to standard error")
    add = parser.add_argument_group("reading").add_argument
    add("--column", metavar="NAME", help="the value column, by name or position from 0")
    add("--date", metavar="NAME", type=_position_or_name, help="the column of dates")
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="01/02/2020 is in February")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--date-format", metavar="FORMAT", help="such as %%d%%m%%Y")
    add("--timezone", metavar="ZONE", help="such as Europe/Paris")
    add("--decimal", metavar="MARK", help="the decimal mark")
    add("--separator", metavar="MARK", type=_separator, help="the separator of fields, or tab")
    add("--encoding", metavar="NAME", help="such as cp1250")
    add("--missing", metavar="MARK", action="append", help="another mark for a missing value")
    add = parser.add_argument_group("many series").add_argument
    add("--all-columns", action="store_true", help="treat every value column")
    add("--by", metavar="NAME", action="append", help="a column that groups a long table")
    add("--jobs", metavar="N", type=int, default=1, help="processes to use; -1 for all cores")
    add("--keep-going", action="store_true", help="leave a bad series empty, and do the rest")
    return parser


def build_parser() -> argparse.ArgumentParser:
    """The parser of every command."""
    parser = argparse.ArgumentParser(
        prog="optsmooth",
        description="Smooth or seasonally adjust a time series, or date its breaks.",
        epilog="examples:\n" + "\n".join(_EXAMPLES.values()) + f"\n\n{_EXITS}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "--version", action="version", version=f"optsmooth {metadata.version('optsmooth')}"
    )
    commands = parser.add_subparsers(dest="command", required=True, prog="optsmooth")
    parser.set_defaults(commands=commands.choices)

    smooth = _command(commands, "smooth", "find the nearest series whose variation fits a budget")
    add = (
        smooth.add_argument_group("amount (by default, chosen from the data)")
        .add_mutually_exclusive_group()
        .add_argument
    )
    add("--window", type=_number_or_word, metavar="SPAN", help="a width, such as 28D, 6M or steps")
    add("--df", type=float, metavar="N", help="the degrees of freedom")
    add("--keep", type=float, metavar="SHARE", help="the share of the variation to keep")
    add("--budget", type=float, metavar="SIZE", help="the most variation allowed")
    add("--penalty", type=float, metavar="SIZE", help="the price of variation")
    add("--max-changes", type=int, metavar="N", help="the most jumps or kinks")
    add = smooth.add_argument_group("kind").add_argument
    add("--order", type=_number_or_word, help="1 for steps (default), 2 for lines, 3, or auto")
    add("--norm", type=float, help="1 for few changes (default), 2 for gentle ones, or inf")
    add("--loss", type=_number_or_word, help="a power from 1 to inf (default: 2), or huber")
    add("--quantile", type=_one_or_more, metavar="LIST", help="such as 0.9 or 0.1,0.5,0.9")
    add("--threshold", type=float, metavar="SIZE", help="where Huber's loss turns linear")
    add("--shape", help="increasing, decreasing, convex or concave")
    _add_bounds(add, "either may be none")
    add("--anchored", action="store_true", help="count the first level as variation")
    add("--one-sided", action="store_true", help="use only the data up to each date")
    add("--debias", action="store_true", help="refit the changes without shrinkage")
    add("--adaptive", action="store_true", help="smooth less where the series moves fast")
    add("--model", help="additive (default), or multiplicative for growth and counts")
    add = smooth.add_argument_group("the curve").add_argument
    add("--band", action="store_true", help="add the lower and upper limits")
    add("--alpha", type=float, metavar="SHARE", help="the band's chance of a miss (default: 0.05)")
    add("--derivative", type=int, choices=(1, 2), help="add the slope, or the second derivative")
    add("--per", type=_number_or_word, metavar="SPAN", help="the derivative's unit, such as 365D")
    add("--noise", action="store_true", help="add the noise's standard deviation")
    add("--at", metavar="LIST", help="write only the curve, at dates such as 2024-01,2024-07-15")

    breaks = _command(commands, "breaks", "date the changes in level or slope", fits=False)
    breaks.add_argument("-n", type=int, help="the number of breaks (default: from the data)")

    adjust = _command(commands, "adjust", "remove seasonal patterns and calendar effects")
    add = adjust.add_argument_group("model (by default, chosen from the data)").add_argument
    add("--periods", "--period", type=_numbers, metavar="LIST", help="such as 12 or 7,365.25")
    add("--model", help="additive, multiplicative, or logit for a share within --bounds")
    add("--country", metavar="CODE", help="whose holidays to remove, such as DE or AU-VIC")
    add("--label", metavar="END", help="start or end: which end of its week or hour a date names")
    add(
        "--calendar",
        metavar="LIST",
        help="none, all, or a list such as trading_days,easter",
    )
    add(
        "--events",
        metavar="LIST",
        help="none, or some of spike,shift,shock,seasonal_break",
    )
    add(
        "--event",
        nargs=2,
        action="append",
        default=[],
        metavar=("DATE", "KIND"),
        help="a known event",
    )
    add(
        "--exclude",
        nargs=2,
        action="append",
        metavar=("FIRST", "LAST"),
        help="a span that must not inform the pattern",
    )
    add(
        "--disturbances",
        choices=("auto", "none"),
        help="none: do not look for spans such as a lockdown",
    )
    add(
        "--force",
        action="store_true",
        default=None,
        help="adjust even if the series is not seasonal",
    )
    add = adjust.add_argument_group("every month").add_argument
    add("--save", metavar="FILE", help="keep the fit, for a later --load")
    add("--load", metavar="FILE", help="adjust the new rows with a saved fit, and keep the old")
    add("--refit", action="store_true", help="with --load: fit again, and revise the old figures")
    add = adjust.add_argument_group("constraints").add_argument
    add(
        "--annual-totals",
        nargs="?",
        const=True,
        type=lambda month: month or True,
        metavar="MONTH",
        help="keep the sum of each year, which ends in December or in a month such as MAR",
    )
    _add_bounds(add, "either may be none (default: data that are never negative stay so)")
    add(
        "--sums",
        type=_sum,
        action="append",
        metavar="WHOLE=PARTS",
        help="series that must add up, such as all=north,south; may be repeated",
    )
    return parser


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """The arguments. A mistyped command or flag is answered with the nearest right one."""
    parser = build_parser()
    words = list(sys.argv[1:] if argv is None else argv)
    commands = parser.get_default("commands")
    if words and (near := get_close_matches(words[0], commands, 1)) and words[0] not in commands:
        parser.error(f"there is no command {words[0]!r}. Did you mean {near[0]}?")
    for at, (word, following) in enumerate(pairwise(words)):
        # What follows this flag is the input, unless it is a month.
        if word == "--annual-totals" and following.casefold() not in MONTH_NUMBERS:
            words[at] += "="
    arguments, unknown = parser.parse_known_args(words)
    if unknown:
        flag = next((word for word in unknown if word.startswith("-")), "").partition("=")[0]
        hint = _hint(flag, arguments.command, commands) if flag else ""
        commands[arguments.command].error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
    return arguments


def _hint(flag: str, command: str, commands: dict[str, argparse.ArgumentParser]) -> str:
    flags = {
        name: re.findall(r"(?m)(?:^  |, )(--[a-z-]+)", parser.format_help())
        for name, parser in commands.items()
    }
    if owners := [name for name in flags if flag in flags[name]]:
        return f". {flag} is for optsmooth {owners[0]}."
    # The dashes that all flags share would make any two look alike.
    bare, known = flag.lstrip("-").lower(), [each[2:] for each in flags[command]]
    near = [each for each in known if each.startswith(bare)] or get_close_matches(bare, known)
    return f". Did you mean --{near[0]}?" if near else ""
