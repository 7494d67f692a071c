"""The words that files use for months and in headers. All are compared after ``fold``."""

from __future__ import annotations

import re
from typing import Any

from optsmooth.series.dates.text import fold

_MONTHS = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "jänner feber maerz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "januari februari marts april maj juni juli augusti september oktober november desember",
    "styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad "
    "grudzień",
    "ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık",
    "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
)


def _month_numbers() -> dict[str, int]:
    """Every name, and every beginning of three letters or more that fits one month only."""
    meanings: dict[str, set[int]] = {"mrz": {3}, "mrt": {3}}
    for language in _MONTHS:
        for number, name in enumerate(fold(language).split(), 1):
            for length in range(3, len(name) + 1):
                meanings.setdefault(name[:length], set()).add(number)
    return {name: numbers.pop() for name, numbers in meanings.items() if len(numbers) == 1}


MONTH_NUMBERS = _month_numbers()

_ROLES = {
    "year": "years?|yr|yyyy|jahr|annee|an|ano|anno|jaar|ar|rok|vuosi|год|年|년",
    "quarter": "quarter|qtr|q|quartal|trimestre|kwartaal|kvartal",
    "month": "month|mon|mo|mm|monat|mois|mes|mese|maand|manad|maned|месяц|月|월",
    "week": "week|wk|woche|kw|semaine|semana|settimana",
    "day": "day|dd|dy|tag|jour|dia|giorno|dag|день|日|일",
    "hour": "hour|hr|hh|he|hour ending|stunde|heure|hora|ora|uur",
    "minute": "minute|min|mn",
    "date": r"(.* )?(date|datetime|timestamp|datum|fecha|period|periode|periodo|zeitraum)( .*)?"
    "|time|when|time stamp|zeit|data|dato|dt|ds|ts|epoch|unix|unix ?time|yyyymm(dd)?|year ?month"
    "|дата|日付|日期|날짜",
    "axis": r"(t|x|n|i|time|elapsed|seconds?|index|step|sample|obs|position|depth|distance)( .*)?",
    "aside": r"(.* )?(updated?|modified|released?|published|realtime|vintage|created|end|to|until)"
    "( .*)?",
    "name": "(.* )?(name|title)|series|country|region|geo",
    "units": "units?|einheit|unite|unidad",
    "value": "(obs |observation )?value|wert|valeur|valor|valore",
    "code": "(.* )?(id|codes?)|coordinate",
    "flag": "(.* )?(flags?|status|footnotes?|notes?|comments?|remarks?)"
    "|decimals|unit mult|multiplier|base per",
    "weekday": "weekday|day of (week|year)",
    "summary": r"(.* )?(totals?|subtotal|sum|summe|gesamt|insgesamt|totale|totaal|average|avg|mean"
    r"|median|mittel|mittelwert|\w*durchschnitt|moyenne|media|promedio|annual|year|jahr|ytd|min|max"
    "|minimum|maximum|std|count|rows|records|observations|итого|合計|合计)( .*)?",
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
TIME_ROLES = frozenset({"date", "year", "quarter", "month", "week", "day", "hour", "minute"})


def roles(cell: Any) -> set[str]:
    """What a header or a row's label can stand for, such as ``"year"`` or ``"summary"``."""
    if not isinstance(cell, str) or len(cell) > 80:
        return set()
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell)
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"\(.*\)|\[.*\]", "", fold(spaced))))
    return {role for role, pattern in _PATTERNS.items() if pattern.fullmatch(words)}


def surely_time(name: Any) -> bool:
    """Whether a name marks even plain numbers as times. "Data" is a date only in some languages."""
    return "date" in roles(name) and not re.search(r"dat[ao]\b|period", fold(name))
