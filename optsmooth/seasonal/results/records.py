"""A fit as a record of the file's schema, and back.

The names in a file are spelt out here, so the classes can be renamed and rearranged freely.
"""

from __future__ import annotations

from dataclasses import astuple, replace
from typing import Any

import pandas as pd

from optsmooth.errors import InputError
from optsmooth.seasonal.fitted.adjustment import Adjustment, Appended
from optsmooth.seasonal.fitted.constraints import Constraints, Correction
from optsmooth.seasonal.fitted.decomposition import Decomposition, Disturbance, Event, Regression
from optsmooth.seasonal.fitted.factors import Factors
from optsmooth.seasonal.fitted.frozen import Frozen
from optsmooth.seasonal.fitted.pattern import Pattern
from optsmooth.seasonal.fitted.rows import Rows
from optsmooth.seasonal.fitted.zeros import Zeros
from optsmooth.seasonal.results.outlook_records import outlook_from, outlook_record
from optsmooth.seasonal.scales import SCALES, Scale
from optsmooth.series.grid import Grid
from optsmooth.storage.calendar import (
    closed_days_from,
    closed_days_record,
    effect_from,
    effect_record,
)
from optsmooth.storage.fields import Plain
from optsmooth.storage.series import grid_from, grid_record, sample_from, sample_record


def fit_record(key: Any, adjustment: Adjustment, adjuster: Any) -> Plain:
    """The record of one series, which has this ``key`` in a set."""
    if "_METHOD" not in vars(type(adjuster)):
        raise InputError(
            f"A fit by {type(adjuster).__name__} cannot be saved, since a file holds no code of "
            "your own. Fit again with SeasonalAdjuster or VariationAdjuster itself."
        )
    rows, arguments, appended = adjustment.rows, adjuster.get_params(), None
    frozen = arguments.pop("frozen")
    if (later := adjustment.appended) is not None:
        appended = {"first_row": later.since, "events": _event_records(later.events)}
    return {
        "type": "fit",
        "key": key,
        "adjuster": {
            "method": adjuster._METHOD,
            "arguments": arguments,
            "frozen": frozen and _frozen_record(frozen),
        },
        "sample": sample_record(adjustment.sample),
        "published": {
            "kept": rows.kept,
            "removed": rows.removed,
            "weights": rows.weights,
            "variances": rows.variances,
            "events": rows.events,
        },
        "model": _model_record(adjustment.factors.parts),
        "constraints": _constraints_record(adjustment.factors.constraints),
        "appended": appended,
    }


def adjustment_from(record: Plain) -> Adjustment:
    """The adjustment in the record of one series."""
    sample, published = sample_from(record["sample"]), record["published"]
    fitted_grid = replace(sample.grid, size=record["model"]["trend"].size)
    parts = _model_from(record["model"], fitted_grid)
    factors = Factors(parts, _constraints_from(record["constraints"]))
    rows = Rows(
        kept=published["kept"],
        removed=published["removed"],
        weights=published["weights"],
        variances=published["variances"],
        events=published["events"],
    )
    if (appended := record["appended"]) is None:
        return Adjustment(sample, factors, rows)
    since = appended["first_row"] or int((sample.steps < parts.trend.size).sum())
    return Adjustment(sample, factors, rows, Appended(since, _events_from(appended["events"])))


def settings_from(record: Plain) -> dict[str, Any]:
    """The arguments of the adjuster in the record of one series."""
    frozen = record["adjuster"]["frozen"]
    return {**record["adjuster"]["arguments"], "frozen": frozen and _frozen_from(frozen)}


def _model_record(parts: Decomposition) -> Plain:
    zeros = parts.zeros
    return {
        "scale": {"type": parts.scale.identifier, "constants": astuple(parts.scale)},
        "other_scale": parts.other_scale,
        "gains": parts.gains,
        "is_seasonal": parts.is_seasonal,
        "country": parts.country,
        "patterns": map(_pattern_record, parts.patterns),
        "regressions": map(_regression_record, parts.regressions),
        "zeros": {
            "idle": zeros.idle,
            "closed": zeros.closed,
            "timetable": ({"period": period, "phases": each} for period, each in zeros.timetable),
            "closed_days": closed_days_record(zeros.holidays),
        },
        "events": _event_records(parts.events),
        "structural_events": _event_records(parts.structural_events),
        "disturbances": map(_span_record, parts.disturbances),
        "trend": parts.trend,
        "weights": parts.weights,
        "variances": parts.variances,
        "innovations": parts.innovations,
        "amounts": parts.amounts,
        "outlook": outlook_record(parts.outlook),
    }


def _model_from(record: Plain, grid: Grid) -> Decomposition:
    zeros = record["zeros"]
    return Decomposition(
        scale=_scale_from(record["scale"]),
        other_scale=record["other_scale"],
        is_seasonal=record["is_seasonal"],
        gains=record["gains"],
        country=record["country"],
        patterns=[_pattern_from(each) for each in record["patterns"]],
        regressions=[_regression_from(each, grid) for each in record["regressions"]],
        zeros=Zeros(
            idle=zeros["idle"],
            closed=zeros["closed"],
            timetable=tuple((each["period"], each["phases"]) for each in zeros["timetable"]),
            holidays=closed_days_from(zeros["closed_days"], grid),
        ),
        events=_events_from(record["events"]),
        structural_events=_events_from(record["structural_events"]),
        disturbances=_spans_from(record["disturbances"]),
        trend=record["trend"],
        weights=record["weights"],
        variances=record["variances"],
        innovations=record["innovations"],
        amounts=record["amounts"],
        outlook=outlook_from(record["outlook"]),
    )


def _scale_from(record: Plain) -> Scale:
    for scale in SCALES:
        if scale.identifier == record["type"]:
            return scale(*record["constants"])
    raise ValueError(f"it has the scale {record['type']!r}, which this release does not recognise")


def _pattern_record(pattern: Any) -> Plain:
    if not isinstance(pattern, Pattern):
        cycles = pattern.layout.cycles
        return {"type": "table", "period": pattern.period, "cycles": cycles, "table": pattern.table}
    return {
        "type": "harmonics",
        "period": pattern.period,
        "harmonics": pattern.harmonics,
        "amplitudes": pattern.amplitudes,
        "spacing": pattern.spacing,
        "memory": pattern.memory,
        "year": pattern.year,
        "yearly": pattern.yearly,
        "breaks": ({"step": step, "change": change} for step, change in pattern.breaks),
        "resting": pattern.resting,
        "peaks": ({"phase": phase, "size": size} for phase, size in pattern.peaks),
    }


def _pattern_from(record: Plain) -> Any:
    if record["type"] == "table":
        # Splines are slow to import, and most files have none.
        from optsmooth.seasonal.variation.cycles import Cycles, Layout

        table = record["table"]
        return Cycles(Layout(record["period"], table.shape[1], record["cycles"]), table)
    return Pattern(
        period=record["period"],
        harmonics=record["harmonics"],
        amplitudes=record["amplitudes"],
        spacing=record["spacing"],
        memory=record["memory"],
        year=record["year"],
        yearly=record["yearly"],
        breaks=tuple((each["step"], each["change"]) for each in record["breaks"]),
        resting=record["resting"],
        peaks=tuple((each["phase"], each["size"]) for each in record["peaks"]),
    )


def _regression_record(regression: Regression) -> Plain:
    table, terms = regression.terms, None
    if table is not None:
        sizes, errors = table["size"].to_numpy(), table["error"].to_numpy()
        terms = {"names": table["term"], "sizes": sizes, "errors": errors}
    return {
        "effect": regression.effect and effect_record(regression.effect),
        "coefficients": regression.coefficients,
        "errors": regression.errors,
        "means": regression.means,
        "terms": terms,
    }


def _regression_from(record: Plain, grid: Grid) -> Regression:
    terms, table = record["terms"], None
    if terms is not None:
        names = list(terms["names"])
        table = pd.DataFrame({"term": names, "size": terms["sizes"], "error": terms["errors"]})
    return Regression(
        effect=record["effect"] and effect_from(record["effect"], grid),
        coefficients=record["coefficients"],
        errors=record["errors"],
        means=record["means"],
        terms=table,
    )


def _event_records(events: list[Event]) -> list[Plain]:
    return [{"step": step, "kind": kind, "size": size, "t": t} for step, kind, size, t in events]


def _events_from(records: tuple[Plain, ...]) -> list[Event]:
    return [Event(each["step"], each["kind"], each["size"], each["t"]) for each in records]


def _span_record(span: Disturbance) -> Plain:
    return {"first": span.first, "last": span.last, "size": span.size}


def _spans_from(records: tuple[Plain, ...]) -> tuple[Disturbance, ...]:
    return tuple(Disturbance(each["first"], each["last"], each["size"]) for each in records)


def _constraints_record(constraints: Constraints) -> Plain:
    return {
        "year_end": constraints.year_end,
        "low": constraints.low,
        "high": constraints.high,
        "automatic": constraints.automatic,
        "never_negative": constraints.never_negative,
        "corrections": (
            {"name": name, "steps": each.steps, "values": each.values, "held": each.held}
            for name, each in constraints.corrections.items()
        ),
        "zeroed": constraints.zeroed,
    }


def _constraints_from(record: Plain) -> Constraints:
    return Constraints(
        year_end=record["year_end"],
        low=record["low"],
        high=record["high"],
        automatic=record["automatic"],
        never_negative=record["never_negative"],
        corrections={
            each["name"]: Correction(each["steps"], each["values"], each["held"])
            for each in record["corrections"]
        },
        zeroed=record["zeroed"],
    )


def _frozen_record(frozen: Frozen) -> Plain:
    return {
        "grid": grid_record(frozen.grid),
        "last_step": frozen.last,
        "is_seasonal": frozen.is_seasonal,
        "other_scale": frozen.other_scale,
        "effects": map(effect_record, frozen.effects),
        "events": ({"step": step, "kind": kind} for step, kind in frozen.events),
        "disturbances": map(_span_record, frozen.disturbances),
        "counts": frozen.counts,
    }


def _frozen_from(record: Plain) -> Frozen:
    grid = grid_from(record["grid"])
    return Frozen(
        grid=grid,
        last=record["last_step"],
        is_seasonal=record["is_seasonal"],
        other_scale=record["other_scale"],
        effects=tuple(effect_from(each, grid) for each in record["effects"]),
        events=tuple((each["step"], each["kind"]) for each in record["events"]),
        counts=record["counts"],
        disturbances=_spans_from(record["disturbances"]),
    )
