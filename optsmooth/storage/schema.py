"""Every record and field of a saved fit. ``docs/format.md`` says what each means.

The names here are the file's own, and no class lends it one. Changing any of them takes a higher
``VERSION`` and a step in :mod:`migrations`.
"""

from __future__ import annotations

import pandas as pd

from optsmooth.storage.fields import (
    Array,
    ByName,
    Choice,
    ListOf,
    Number,
    OneOf,
    Optional,
    Record,
    Value,
)

VERSION = 2

ANY, NUMBER, REAL = Value(), Number(), Value("a number", int, float)
TEXT, WHOLE, FLAG = Value("text", str), Value("a whole number", int), Value("a flag", bool)
INDEX, FRAME = Value("an index", pd.Index), Value("a frame", pd.DataFrame)
FLOATS, INTEGERS, FLAGS = Array("f"), Array("i"), Array("b")

_DATED = {"size": WHOLE, "like": INDEX, "tick": Choice("us", "ns")}
GRID = OneOf(
    months=Record(
        **_DATED,
        months=WHOLE,
        origin=WHOLE,
        part_starts=ListOf(WHOLE),
        slack_days=WHOLE,
        label_month=WHOLE,
        label_days=ListOf(WHOLE),
        label_time=WHOLE,
    ),
    clock=Record(
        **_DATED,
        cell=WHOLE,
        first_cell=WHOLE,
        origin=WHOLE,
        open_weekdays=ListOf(WHOLE),
        open_cells=Optional(INTEGERS),
        label_offset=WHOLE,
        label_is_end=FLAG,
    ),
    numbers=Record(size=WHOLE, start=NUMBER, step=NUMBER),
    rows=Record(size=WHOLE, labels=INDEX),
)
SAMPLE = Record(
    name=ANY,
    values=FLOATS,
    index=INDEX,
    given_index=Optional(INDEX),
    given_rows=Optional(INTEGERS),
    exog=Optional(FRAME),
    grid=GRID,
    steps=INTEGERS,
    periods=ListOf(NUMBER),
)

COUNTRY = Record(
    code=TEXT,
    first_year=WHOLE,
    days=INTEGERS,
    names=ListOf(TEXT),
    in_lieu=FLAGS,
    weekends=Array("b", 2),
    worked=INTEGERS,
)
RULE = Record(month=Optional(WHOLE), number=WHOLE, weekday=Optional(WHOLE))
HOLIDAYS = Record(country=Optional(COUNTRY), rules=ListOf(RULE), learning=FLAG)
COLUMN = Record(
    family=TEXT,
    name=TEXT,
    detail=WHOLE,
    shape=Choice("level", "rest", "quarters", "hours", "tide"),
    knot=WHOLE,
)
WINDOWS = Record(
    name=TEXT,
    days=INTEGERS,
    windows=ListOf(ListOf(WHOLE)),
    counted=Optional(INTEGERS),
    listed=FLAG,
    in_means=FLAG,
)
_POOLED = {
    "columns": ListOf(COLUMN),
    "means": Optional(FLOATS),
    "rest": Optional(Array("f", 2)),
    "limits": Optional(ListOf(REAL)),
}
SOURCE = OneOf(
    trading_days=Record(weekend=ListOf(WHOLE)),
    stock_days=Record(),
    leap_year=Record(),
    windows=WINDOWS,
    within_day=WINDOWS,
    total=Record(name=TEXT, added=ListOf(WINDOWS), subtracted=ListOf(WINDOWS)),
    year_days=Record(holidays=HOLIDAYS, **_POOLED),
    month_days=Record(country=Optional(COUNTRY), **_POOLED),
)
EFFECT = Record(
    name=TEXT, form=TEXT, required=FLAG, national=FLAG, source=SOURCE, kept=ListOf(WHOLE)
)
TERMS = Record(names=ListOf(TEXT), sizes=FLOATS, errors=FLOATS)
REGRESSION = Record(
    effect=Optional(EFFECT),
    coefficients=FLOATS,
    errors=FLOATS,
    means=Optional(FLOATS),
    terms=Optional(TERMS),
)

BREAK = Record(step=WHOLE, change=Array("c"))
PEAK = Record(phase=WHOLE, size=REAL)
PATTERN = OneOf(
    harmonics=Record(
        period=NUMBER,
        harmonics=INTEGERS,
        amplitudes=Array("c", 2),
        spacing=WHOLE,
        memory=NUMBER,
        year=NUMBER,
        yearly=Optional(Array("c", 2)),
        breaks=ListOf(BREAK),
        resting=Optional(Array("c")),
        peaks=ListOf(PEAK),
    ),
    table=Record(period=NUMBER, cycles=INTEGERS, table=Array("f", 2)),
)
_KIND = Choice("spike", "shift", "shock", "seasonal_break", "slope", "curvature")
EVENT = Record(step=WHOLE, kind=_KIND, size=REAL, t=REAL)
DISTURBANCE = Record(first=WHOLE, last=WHOLE, size=REAL)
CLOSED_PHASES = Record(period=NUMBER, phases=FLAGS)
CLOSED_DAYS = Record(holidays=HOLIDAYS, names=ListOf(TEXT))
ZEROS = Record(
    idle=FLAGS, closed=FLAGS, timetable=ListOf(CLOSED_PHASES), closed_days=Optional(CLOSED_DAYS)
)
RESTRAINT = Record(memory=REAL, gap=REAL, widest_gap=REAL, reversion=REAL, spread=REAL, span=REAL)
BEAM = Record(
    steps=INTEGERS,
    volatility=REAL,
    costs=FLOATS,
    states=Array("f", 2),
    covariances=Array("f", 3),
    effects=Array("f", 2),
    averages=Array("f", 2),
    kinds=Array("i", 2),
    sizes=Array("f", 2),
    t=Array("f", 2),
)
OUTLOOK = Record(
    step=WHOLE,
    design=FLOATS,
    transition=Array("f", 2),
    state=FLOATS,
    covariance=Array("f", 2),
    disturbance=FLOATS,
    steady_variance=REAL,
    ordinary=Optional(FLOATS),
    volatility=REAL,
    restraint=Optional(RESTRAINT),
    beam=Optional(BEAM),
)
VARIANCES = Record(trend=FLOATS, seasonal=FLOATS)
SCALE = Record(type=TEXT, constants=ListOf(NUMBER))
MODEL = Record(
    scale=SCALE,
    other_scale=NUMBER,
    gains=Optional(FLOATS),
    is_seasonal=FLAG,
    country=Optional(TEXT),
    patterns=ListOf(PATTERN),
    regressions=ListOf(REGRESSION),
    zeros=ZEROS,
    events=ListOf(EVENT),
    structural_events=ListOf(EVENT),
    disturbances=ListOf(DISTURBANCE),
    trend=FLOATS,
    weights=FLOATS,
    variances=VARIANCES,
    innovations=Optional(FLOATS),
    amounts=ByName(REAL),
    outlook=OUTLOOK,
)

CORRECTION = Record(
    name=Choice("annual_totals", "bounds", "sums"), steps=INTEGERS, values=FLOATS, held=FLAG
)
CONSTRAINTS = Record(
    year_end=Optional(WHOLE),
    low=NUMBER,
    high=NUMBER,
    automatic=FLAG,
    never_negative=FLAG,
    corrections=ListOf(CORRECTION),
    zeroed=INTEGERS,
)
PUBLISHED = Record(
    kept=Record(trend=FLOATS, shift=FLOATS, spike=FLOATS, shock=FLOATS),
    removed=ByName(FLOATS),
    weights=FLOATS,
    variances=VARIANCES,
    events=FRAME,
)
APPENDED = Record(first_row=Optional(WHOLE), events=ListOf(EVENT))

FROZEN_EVENT = Record(step=WHOLE, kind=_KIND)
FROZEN = Record(
    grid=GRID,
    last_step=WHOLE,
    is_seasonal=FLAG,
    other_scale=NUMBER,
    effects=ListOf(EFFECT),
    events=ListOf(FROZEN_EVENT),
    counts=Optional(FLAG),
    disturbances=ListOf(DISTURBANCE),
)
ADJUSTER = Record(
    method=Choice("seasonal", "variation"), arguments=ByName(ANY), frozen=Optional(FROZEN)
)
SERIES = OneOf(
    fit=Record(
        key=ANY,
        adjuster=ADJUSTER,
        sample=SAMPLE,
        published=PUBLISHED,
        model=MODEL,
        constraints=CONSTRAINTS,
        appended=Optional(APPENDED),
    ),
    failure=Record(key=ANY, error=TEXT, message=TEXT),
)
SET = Record(sums=ANY, layout=ByName(ANY))
DOCUMENT = Record(series=ListOf(SERIES), set=Optional(SET))
