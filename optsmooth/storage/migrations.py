"""From the document of an older version of the format to today's, one version at a time.

A step turns JSON into JSON and leaves the arrays where they are. It uses neither the schema nor any
class, so it stays right whatever becomes of those.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

Json = dict[str, Any]
# The keys of ``amounts`` in version 1 that version 2 names after the variance components.
_AMOUNTS = {
    "echo": "transient",
    "swing": "cycle",
    "wander": "seasonal",
    "sway": "smooth_seasonal",
    "bend": "seasonal_slope",
}


def migrated(document: Json, version: int) -> Json:
    """A document of this ``version``, as the newest version has it."""
    for step in _STEPS[version - 1 :]:
        document = step(document)
    return document


def _items(sequence: Any) -> list[Any]:
    """Those of a list or a tuple."""
    return list(sequence["tuple"] if isinstance(sequence, dict) else sequence)


def _by_name(mapping: Json) -> Json:
    return dict(mapping["dict"])


def _picked(fields: Json, *same: str, **renamed: str) -> Json:
    """Some fields under the ``same`` names, and others under new ones."""
    return {name: fields[name] for name in same} | {
        new: fields[old] for new, old in renamed.items()
    }


def _unless_none(convert: Callable[[Any], Any], value: Any) -> Any:
    return None if value is None else convert(value)


class _Version1:
    """A document with a list of ``[class, fields]``, in which ``{"record": [n]}`` is the n-th."""

    def __init__(self, document: Json) -> None:
        self._records, self._root = document["records"], document["root"]

    def _open(self, reference: Json, *classes: str) -> tuple[str, Json]:
        name, fields = self._records[reference["record"][0]]
        if name not in classes:
            raise ValueError(f"it has a {name!r} in the place of a {classes[0]!r}")
        return name, fields

    def _fields(self, reference: Json, name: str) -> Json:
        return self._open(reference, name)[1]

    def document(self) -> Json:
        name, root = self._open(self._root, "SeasonalResults", "ResultSet")
        if name == "SeasonalResults":
            return {"series": [self._series(None, self._root)], "set": None}
        sums = None if root["tie"] is None else self._fields(root["tie"], "SumRules")["sums"]
        return {
            "series": [self._series(*pair) for pair in root["outcomes"]["dict"]],
            "set": {"sums": sums, "layout": _by_name(root["layout"])},
        }

    def _series(self, key: Any, outcome: Json) -> Json:
        if "error" in outcome:
            error, message = outcome["error"]
            return {"type": "failure", "key": key, "error": error, "message": message}
        results = self._fields(outcome, "SeasonalResults")
        adjustment = self._fields(results["adjustment"], "Adjustment")
        factors = self._fields(adjustment["factors"], "Factors")
        rows, appended = self._fields(adjustment["components"], "Components"), None
        if adjustment["latest_events"] is not None:
            appended = {"first_row": None, "events": self._events(adjustment["latest_events"])}
        sample = self._sample(adjustment["sample"])
        outlook = self._fields(adjustment["outlook"], "Outlook") | {
            "step": sample["grid"]["size"] - 1,
            "ordinary": None,
            "volatility": 1.0,
            "restraint": None,
            "beam": None,
        }
        return {
            "type": "fit",
            "key": key,
            "adjuster": self._adjuster(results["adjuster"]),
            "sample": sample,
            "published": _picked(rows, "weights", "events")
            | {name: _by_name(rows[name]) for name in ("kept", "removed", "variances")},
            "model": self._model(factors["parts"]) | {"outlook": outlook},
            "constraints": self._constraints(factors["constraints"]),
            "appended": appended,
        }

    def _adjuster(self, reference: Json) -> Json:
        name, fields = self._open(reference, "SeasonalAdjuster", "VariationAdjuster")
        return {
            "method": "seasonal" if name == "SeasonalAdjuster" else "variation",
            "arguments": {
                name: self._setting(value) for name, value in fields.items() if name != "frozen"
            },
            "frozen": _unless_none(self._frozen, fields["frozen"]),
        }

    def _setting(self, value: Any) -> Any:
        """A setting, in which the only record can be a holiday."""
        if isinstance(value, list):
            return [self._setting(each) for each in value]
        if not isinstance(value, dict):
            return value
        if "record" in value:
            holiday = self._fields(value, "Holiday")
            return {"holiday": [holiday["dates"], holiday["window"], holiday["name"]]}
        return {kind: self._setting(parts) for kind, parts in value.items()}

    def _frozen(self, reference: Json) -> Json:
        fields = self._fields(reference, "Frozen")
        events = map(_items, _items(fields["events"]))
        return _picked(fields, "is_seasonal", "other_scale", last_step="last") | {
            "grid": self._grid(fields["grid"]),
            "effects": [self._effect(each) for each in _items(fields["effects"])],
            "events": [{"step": step, "kind": kind} for step, kind in events],
            "counts": None,
            "disturbances": [],
        }

    def _sample(self, reference: Json) -> Json:
        fields = self._fields(reference, "Sample")
        data = self._fields(fields["data"], "Observations")
        return {
            **_picked(data, "name", "values", "index", given_index="original", given_rows="order"),
            **_picked(fields, "exog", "steps"),
            "grid": self._grid(fields["grid"]),
            "periods": _items(fields["periods"]),
        }

    def _grid(self, reference: Json) -> Json:
        name, fields = self._open(reference, "MonthGrid", "ClockGrid", "NumberGrid", "RowGrid")
        if name == "NumberGrid":
            return {"type": "numbers", **_picked(fields, "size", "start", "step")}
        if name == "RowGrid":
            return {"type": "rows", **_picked(fields, "size", labels="rows")}
        style = _picked(self._fields(fields["style"], "Style"), like="empty", tick="unit")
        dated = style | _picked(fields, "size", "origin")
        if name == "MonthGrid":
            return dated | {
                "type": "months",
                **_picked(fields, "months", slack_days="slack"),
                **_picked(fields, label_month="mark_month", label_time="mark_time"),
                "part_starts": _items(fields["cuts"]),
                "label_days": _items(fields["mark_days"]),
            }
        return dated | {
            "type": "clock",
            **_picked(fields, cell="step", first_cell="edge", open_cells="slots"),
            **_picked(fields, label_offset="mark", label_is_end="closing"),
            "open_weekdays": _items(fields["weekdays"]),
        }

    def _model(self, reference: Json) -> Json:
        fields = self._fields(reference, "Decomposition")
        zeros = self._fields(fields["zeros"], "Zeros")
        scale = "multiplicative" if fields["multiplicative"] else "additive"
        constants = []
        if zeros["least_factor"]:
            scale = "counts"
            constants = [zeros[name] for name in ("least_factor", "dispersion", "least_value")]
        timetable = map(_items, _items(zeros["timetable"]))
        return {
            **_picked(fields, "other_scale", "is_seasonal", "country"),
            **_picked(fields, "trend", "weights", "innovations"),
            "scale": {"type": scale, "constants": constants},
            "patterns": [self._pattern(each) for each in fields["patterns"]],
            "regressions": [self._regression(each) for each in fields["regressions"]],
            "zeros": {
                **_picked(zeros, "idle", "closed"),
                "timetable": [{"period": period, "phases": each} for period, each in timetable],
                "closed_days": _unless_none(self._closed_days, zeros["holidays"]),
            },
            "events": self._events(fields["events"]),
            "structural_events": self._events(fields["structural_events"]),
            "disturbances": [],
            "gains": None,
            "variances": _by_name(fields["variances"]),
            "amounts": {_AMOUNTS.get(key, key): each for key, each in fields["amounts"]["dict"]},
        }

    def _events(self, references: list[Json]) -> list[Json]:
        return [self._fields(each, "Event") for each in references]

    def _pattern(self, reference: Json) -> Json:
        name, fields = self._open(reference, "Pattern", "Cycles")
        if name == "Cycles":
            layout = _picked(self._fields(fields["layout"], "Layout"), "period", "cycles")
            return {"type": "table", "table": fields["table"], **layout}
        pairs = map(_items, _items(fields["breaks"]))
        breaks = [{"step": step, "change": change} for step, change in pairs]
        return fields | {"type": "harmonics", "breaks": breaks, "resting": None, "peaks": []}

    def _regression(self, reference: Json) -> Json:
        fields = self._fields(reference, "Regression")
        terms = None
        if fields["terms"] is not None:
            names, sizes, errors = (column["labels"][0] for column in fields["terms"]["frame"][2])
            terms = {"names": names, "sizes": sizes, "errors": errors}
        return fields | {
            "effect": _unless_none(self._effect, fields["effect"]),
            "means": fields["means"] or None,
            "terms": terms,
        }

    def _effect(self, reference: Json) -> Json:
        fields = self._fields(reference, "Effect")
        return _picked(fields, "name", "form", "required", "national") | {
            "source": self._source(fields["source"]),
            "kept": _items(fields["kept"]),
        }

    def _source(self, reference: Json) -> Json:
        classes = (
            "Windows",
            "TradingDays",
            "StockDays",
            "LeapYear",
            "Total",
            "WithinDay",
            "Pooled",
        )
        name, fields = self._open(reference, *classes)
        match name:
            case "TradingDays":
                return {"type": "trading_days", "weekend": _items(fields["weekend"])}
            case "StockDays":
                return {"type": "stock_days"}
            case "LeapYear":
                return {"type": "leap_year"}
            case "Windows":
                return {"type": "windows", **self._windows(reference)}
            case "WithinDay":
                return {"type": "within_day", **self._windows(fields["base"])}
            case "Total":
                return {
                    "type": "total",
                    "name": fields["name"],
                    "added": [self._windows(each) for each in _items(fields["parts"])],
                    "subtracted": [self._windows(each) for each in _items(fields["less"])],
                }
        columns = [self._fields(each, "Column") for each in _items(fields["columns"])]
        pooled = {"columns": columns, "limits": None, **_picked(fields, "means", "rest")}
        name, calendar = self._open(fields["calendar"], "Holidays", "MonthDays")
        if name == "Holidays":
            return {"type": "year_days", "holidays": self._holidays(fields["calendar"]), **pooled}
        country = _unless_none(self._country, calendar["table"])
        return {"type": "month_days", "country": country, **pooled}

    def _windows(self, reference: Json) -> Json:
        fields = self._fields(reference, "Windows")
        windows = [_items(each) for each in _items(fields["windows"])]
        return _picked(fields, "name", "days", "counted", "listed") | {
            "windows": windows,
            "in_means": False,
        }

    def _holidays(self, reference: Json) -> Json:
        fields = self._fields(reference, "Holidays")
        return {
            "country": _unless_none(self._country, fields["table"]),
            "rules": [self._fields(each, "Rule") for each in _items(fields["rules"])],
            "learning": fields["learning"],
        }

    def _country(self, reference: Json) -> Json:
        fields = self._fields(reference, "HolidayTable")
        return {
            **_picked(fields, "first_year", "days", "weekends", "worked"),
            **_picked(fields, code="country", in_lieu="observed"),
            "names": _items(fields["names"]),
        }

    def _closed_days(self, reference: Json) -> Json:
        fields = self._fields(reference, "ClosedDays")
        return {"holidays": self._holidays(fields["calendar"]), "names": _items(fields["names"])}

    def _constraints(self, reference: Json) -> Json:
        fields = self._fields(reference, "Constraints")
        corrections = [
            {"name": name, **self._fields(each, "Correction")}
            for name, each in fields["corrections"]["dict"]
        ]
        return fields | {"corrections": corrections}


# The step from each version to the next, starting with version 1.
_STEPS: list[Callable[[Json], Json]] = [lambda document: _Version1(document).document()]
