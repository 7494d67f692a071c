"""The command, from its arguments to its exit status."""

from __future__ import annotations

import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

import pandas as pd

from optsmooth.cli.curves import check_curve_flags, curve_columns, curves_at, with_curve_columns
from optsmooth.cli.interrupt import INTERRUPTED, cleaning_up
from optsmooth.cli.options import ADJUSTING, READING, SMOOTHING, parse
from optsmooth.cli.output import as_csv, as_picture, check_targets, write_all
from optsmooth.cli.reading import read_input
from optsmooth.cli.wording import for_the_shell
from optsmooth.errors import ConvergenceError, InputError, OptsmoothError
from optsmooth.series.progress import quietly

_SETTINGS = (*READING, *SMOOTHING, *ADJUSTING, "by", "calendar", "events", "disturbances", "sums")
_SEASONAL_PARTS = ("adjusted", "trend", "seasonal", "resid")


def _say(text: Any) -> None:
    print(text, file=sys.stderr)


def _given(arguments: Namespace, names: Sequence[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _estimator(arguments: Namespace) -> Any:
    if arguments.command == "smooth":
        from optsmooth.smoothing import OptimalSmoother

        check_curve_flags(arguments)
        return OptimalSmoother(**_given(arguments, SMOOTHING))
    if arguments.command == "breaks":
        from optsmooth.smoothing.breaks.finder import BreakFinder

        return BreakFinder(arguments.n)
    from optsmooth.seasonal import SeasonalAdjuster

    settings = _adjusting(arguments)
    if arguments.event:
        kinds = settings.get("events", "auto")
        settings["events"] = [*([kinds] if kinds == "auto" else kinds), *arguments.event]
    return SeasonalAdjuster(**settings)


def _updater(arguments: Namespace, saved: list[Any]) -> Any:
    from optsmooth.cli.saved import Updater

    named = [tuple(each) for each in arguments.event]
    return Updater.of(saved, _adjusting(arguments), named, arguments.refit)


def _adjusting(arguments: Namespace) -> dict[str, Any]:
    """The settings that flags give an adjuster, apart from the events that they name."""
    settings, words = _given(arguments, ADJUSTING), {"auto": "auto", "none": False, "all": True}
    if arguments.calendar is not None:
        settings["calendar"] = words.get(arguments.calendar, arguments.calendar.split(","))
    if arguments.events is not None:
        events = [words.get(item, item) for item in arguments.events.split(",")]
        settings["events"] = "auto" if events == ["auto"] else events
    if arguments.disturbances is not None:
        settings["disturbances"] = words[arguments.disturbances]
    return settings


def _loaded(arguments: Namespace) -> Any:
    if arguments.load is None:
        return None
    from optsmooth.cli.saved import load_saved

    return load_saved(arguments)


def _parts(results: Any, command: str) -> dict[str, pd.Series]:
    """The columns that stand beside the data."""
    if command == "adjust":
        return {name: getattr(results, name) for name in _SEASONAL_PARTS}
    if results.smoothed.ndim == 2:
        return {_quantile_name(share): column for share, column in results.smoothed.items()}
    return {"smoothed": results.smoothed, "resid": results.resid}


def _quantile_name(share: float) -> str:
    return f"q{share}"


def _saving(results: Any, targets: dict[str, str]) -> dict[str, bytes]:
    from optsmooth.storage.archive import pack

    return {targets["save"]: pack(results._document())} if "save" in targets else {}


def _one(arguments: Namespace, estimator: Any, saved: Any, targets: dict[str, str]) -> int:
    from optsmooth.plotting.report import render_report, report_format

    kind = report_format(targets["report"]) if "report" in targets else None
    series = read_input(arguments, many=False, saved=saved)
    if saved is None:
        results = estimator.fit(series)
        parts, observed = _parts(results, arguments.command), series
        if arguments.command == "smooth":
            parts |= curve_columns(results, arguments)
    else:
        from optsmooth.cli.saved import update_one

        update = update_one(series, saved, _updater(arguments, [saved]))
        results, observed = update.results, update.column("observed")
        parts = {name: update.column(name) for name in _SEASONAL_PARTS}
    table = pd.concat([observed, *parts.values()], axis=1)
    table.columns = ["observed" if series.name in parts else series.name, *parts]
    if arguments.command == "smooth" and arguments.at is not None:
        table = curves_at(results, arguments.at)
    contents = {targets["output"]: as_csv(table, targets["output"])}
    if "table" in targets:
        row = pd.DataFrame([results._overview()], pd.Index([series.name], name="series"))
        contents[targets["table"]] = as_csv(row, targets["table"])
    if "plot" in targets:
        contents[targets["plot"]] = as_picture(results, targets["plot"])
    if kind:
        contents[targets["report"]] = render_report(results._describe(), kind)
    write_all(contents | _saving(results, targets))
    if not arguments.quiet:
        _say(for_the_shell("\n".join(results._findings()), _SETTINGS))
    return 0


def _batch(arguments: Namespace, saved: Any = None) -> Any:
    from optsmooth.frames import Batch

    frame = read_input(arguments, many=True, saved=saved)
    is_chosen = arguments.by and arguments.column is not None
    return Batch(
        frame,
        by=arguments.by,
        # The reader has left no others, but a saved fit must know their names.
        columns=list(frame.columns[len(arguments.by) :]) if is_chosen else None,
        n_jobs=arguments.jobs,
        progress=False if arguments.quiet else "auto",
        errors="warn" if arguments.keep_going else "raise",
    )


def _breaks(arguments: Namespace, finder: Any, targets: dict[str, str]) -> int:
    from optsmooth.smoothing.breaks.finder import stack_breaks

    if arguments.all_columns or arguments.by:
        batch = _batch(arguments)
        with nullcontext() if arguments.jobs == 1 else cleaning_up():
            found = batch.fit(finder)
        table, status = stack_breaks(found), int(bool(found.errors))
    else:
        table, status = finder.fit(read_input(arguments, many=False)), 0
    write_all({targets["output"]: as_csv(table.set_index(table.columns[0]), targets["output"])})
    if not arguments.quiet:
        _say(f"Breaks found: {len(table):,}.")
    return status


def _tie(arguments: Namespace) -> Any:
    if not arguments.sums:
        return None
    from optsmooth.seasonal.results.sums import SumRules

    sums: dict[str, list[list[str]]] = {}
    for whole, parts in arguments.sums:
        sums.setdefault(whole, []).append(parts)
    return SumRules(sums)


def _many(arguments: Namespace, estimator: Any, saved: Any, targets: dict[str, str]) -> int:
    if "plot" in targets or "report" in targets:
        raise InputError("--plot and --report show one series. Choose it with column=.")
    batch, tie = _batch(arguments, saved), _tie(arguments)
    part = "smoothed" if arguments.command == "smooth" else "adjusted"
    with nullcontext() if arguments.jobs == 1 else cleaning_up():
        if saved is None:
            frame, results = batch.fit_transform(estimator, part, tie)
            saved = results
        else:
            from optsmooth.cli.saved import update_all

            updater = _updater(arguments, list(saved.values()))
            frame, results, saved = update_all(batch, saved, updater, tie)
    if frame.columns.nlevels > 1:
        frame.columns = [f"{name}_{_quantile_name(q)}" if q else name for name, q in frame.columns]
    if arguments.command == "smooth":
        frame = with_curve_columns(frame, batch.layout(), results, arguments)
        frame = frame if arguments.at is None else curves_at(results, arguments.at)
    contents = {targets["output"]: as_csv(frame, targets["output"])}
    if "table" in targets:
        table = results.table
        table = table.rename_axis("series") if table.index.nlevels == 1 else table
        contents[targets["table"]] = as_csv(table, targets["table"])
    write_all(contents | _saving(saved, targets))
    return int(bool(results.errors))


def run(argv: Sequence[str] | None) -> int:
    """Run the command, and return its exit status."""
    arguments = parse(argv)
    targets = _given(arguments, ("output", "plot", "report", "table", "save"))
    try:
        with warnings.catch_warnings(), quietly() if arguments.quiet else nullcontext():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda text, *_, **__: _say(
                f"optsmooth: warning: {for_the_shell(str(text), _SETTINGS)}"
            )
            check_targets(arguments.input, targets, arguments.load)
            if arguments.refit and arguments.load is None:
                raise InputError("--refit needs --load, with the saved model to fit again.")
            estimator = _estimator(arguments)
            estimator._checked()
            saved = _loaded(arguments)
            if arguments.command == "breaks":
                status = _breaks(arguments, estimator, targets)
            elif arguments.all_columns or arguments.by or arguments.sums:
                status = _many(arguments, estimator, saved, targets)
            else:
                status = _one(arguments, estimator, saved, targets)
    except BrokenPipeError:
        # The reader has all it wants. Python must not try to flush the rest at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return INTERRUPTED
    except OptsmoothError as error:
        _say(f"optsmooth: error: {for_the_shell(str(error), _SETTINGS)}")
        return 1 if type(error) in (ConvergenceError, OptsmoothError) else 2
    except OSError as error:
        _say(
            f"optsmooth: error: {error.filename or 'The output'} cannot "
            f"be written: {error.strerror}."
        )
        return 2
    if not arguments.quiet and (files := [name for name in targets.values() if name != "-"]):
        _say(f"Wrote {', '.join(files)}.")
    return status
