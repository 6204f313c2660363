"""The column names that the reader knows, and how a name is looked up."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_SERIES = re.compile(
    r"suscept|expos|infect|recover|remov|cases|\bcase\b|death|\bdead\b|hospital[is]|\bhosp(ital)?\b"
    r"|admiss|admit|inciden|preval|\bicu\b|\bcum(ul.*)?\b|^[seir]$"
)
# How the kinds of series begin that rise and fall, with those first that users most often mean.
_WAVES = ("infect", "inciden", "case", "hosp", "admi", "preval", "icu", "i", "expos", "e")
_RUNNING_TOTAL = re.compile(r"\bcum")
_QUANTILE = re.compile(r"quantile|percentile|^q ?0|^[qp] ?(2 5|97 5|025|975)$|\d ?%$|^0 \d+$")
_BOUNDS = frozenset({"lower", "upper", "lwr", "upr"})
_SPREADS = frozenset({"sd", "std", "min", "max"})
_CENTRES = frozenset({"mean", "median", "average", "avg", "estimate", "fit"})
_QUALIFIER = re.compile(r"\d+|bounds?|limits?|band|ci|cri|pi|interval|quartile|values?|counts?")


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


TARGET_DATES = _words("target_end_date target_date")
ORIGINS = _words("origin_date reference_date model_projection_date forecast_date nowcast_date")
WEEKS = _words(
    "week weeks epiweek epi_week mmwr_week mmwrweek iso_week isoweek week_number woche meldewoche "
    "semana semaine settimana"
)
YEARS = _words(
    "year epiyear epi_year mmwr_year mmwryear iso_year isoyear jahr meldejahr ano año année anno"
)
VERSION = "as_of"  # the date of a version of a hub's target data
OBSERVATIONS = _words("observation oracle_value")  # the values of those
TIMES = (  # in order of preference
    "horizon",
    *TARGET_DATES,
    *_words("date dates datetime timestamp time times day days"),
    *WEEKS,
    *_words("month months hour hours step timestep time_step tick t"),
)
TEAMS = _words("model_id team model")
SAMPLES = _words("output_type_id sample sample_id run_grouping stochastic_run")
IDS = (
    *TEAMS,
    *SAMPLES,
    *_words("id curve curve_id run run_id run_number sim sim_id simulation simulation_id nsim"),
    *_words("trajectory trajectory_id rep replicate replication realisation realization"),
    *_words("iteration iter draw chain seed member particle study name"),
)
VARIABLES = _words("variable compartment channel target target_variable outcome measure metric")
VALUES = _words("value values count counts")
COMPARTMENTS = {"S": "susceptible", "E": "exposed", "I": "infectious", "R": "removed"}
TOTALS = _words("total totals grand_total sum")
SUMMARIES = (*TOTALS, *_words("all overall mean average median"))
_WHOLES = (*TOTALS, *_words("all overall all_ages 0_130 00+"))
KNOWN = frozenset((*TIMES, *IDS, *VARIABLES, *VALUES, *COMPARTMENTS.values(), "population", "r0"))
_LABELS = frozenset((*TIMES, *YEARS, *IDS, VERSION, "output_type", "type", "quantile"))

_PLACES = "location|region|country|state|province|county"
_TASK = re.compile(
    rf"(scenario|{_PLACES}|age|target|outcome)"
    r"(_?(id|name|code|group|band|variable|measure))?|sex|season|year|pathogen|disease|round_id"
)


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """Return a name without its letter case and its choice of spaces, points or hyphens."""
    name = unicodedata.normalize("NFKC", name).strip().casefold()
    return re.sub(r"[\s._-]+", "_", re.sub(r"^\.(?=[a-z])", "", name))  # R's .id and .draw


@lru_cache(maxsize=4096)
def bare(name: str) -> str:
    """Return the key of a name without a unit in brackets, as in ``Time (days)``."""
    return key(re.sub(r"[(\[].*[)\]]\s*$", "", name) or name.strip("[]"))  # NetLogo's [step]


def lookup(name: str, among: Iterable[str]) -> str | None:
    """Return the entry that is spelled like `name`, or else the only one with its key."""
    alike = [other for other in among if key(other) == key(name)]
    return name if name in alike else alike[0] if len(alike) == 1 else None


def known(words: Iterable[str], among: Iterable[str]) -> list[str]:
    """Return the entries that are one of `words`, in the order of those."""
    found = {bare(name): name for name in reversed(list(among))}
    return [found[word] for word in words if word in found]


def is_task(name: str) -> bool:
    """Tell whether a column says what is modelled, so that its values must not be mixed."""
    return key(name) in (*ORIGINS, *VARIABLES) or bool(_TASK.fullmatch(key(name)))


def is_place(name: str) -> bool:
    """Tell whether a column's name is a usual one for places."""
    return bool(re.match(f"{_PLACES}|place|site|area|district|city|geo", key(name)))


def is_projection(name: str) -> bool:
    """Tell whether a column tells apart projections of the same thing, as a scenario does."""
    return key(name) in (*IDS, *ORIGINS, "file", "round_id") or "scenario" in key(name)


def is_label(name: str) -> bool:
    """Tell whether a column's name is a usual one for labels or times, and not for values."""
    return bare(name) in _LABELS or is_task(name)


def is_whole(label: str) -> bool:
    """Tell whether a label stands for all strata together, as a total or all ages do."""
    return key(label) in _WHOLES


def is_hub(columns: Iterable[str]) -> bool:
    """Tell whether a table with these columns is a hub's model output."""
    keys = set(map(key, columns))
    older = keys & {"target", "target_variable"} and keys & {"sample", "quantile"}
    dated = keys & {"horizon", *TARGET_DATES, *ORIGINS}
    return "value" in keys and bool("output_type" in keys or (older and dated))


def words_of(name: str) -> list[str]:
    """Return the words of a name, in lower case."""
    return key(name).split("_")


def series_kind(name: str) -> str | None:
    """Return the part of a name that says what is counted, as ``infect`` in ``Infected_total``."""
    match = _SERIES.search(" ".join(words_of(name)).rstrip("0123456789") or name)
    return match[0] if match and (len(match[0]) > 1 or len(name) == 1) else None


def likeliest_wave(series: list[str]) -> str | None:
    """Return the name that most likely stands for a wave, and not for S or a running total."""
    waves = [name for name in series if not _RUNNING_TOTAL.search(" ".join(words_of(name)))]
    kinds = {name: series_kind(name) or "" for name in sorted(waves, key=len)}
    return next((name for wave in _WAVES for name in kinds if kinds[name].startswith(wave)), None)


def statistics(columns: list[str]) -> list[str]:
    """Return the columns that hold quantiles, bounds or spreads, and so no trajectories."""
    split = {name: words_of(name) for name in columns}
    whole = {" ".join(words) for words in split.values()}
    centres = {_subject(words) for words in split.values() if _CENTRES.intersection(words)}
    bounded = [_subject(words) for words in split.values() if _BOUNDS.intersection(words)]
    centred = bool(centres)

    def is_statistic(words: list[str]) -> bool:
        if _QUANTILE.search(" ".join(words)):
            return True
        if len(words) == 1 and words[0] in _SPREADS:
            return centred or len(whole & _SPREADS) > 1
        if _BOUNDS.isdisjoint(words):
            return False
        rest = _subject(words)
        # "rate_lower" beside "rate" is a bound, but "Lower Austria" beside "Austria" is not.
        follows = words[0] not in _BOUNDS and (rest in whole or centred)
        # Beside "Average", "lower_hdi" needs its "upper_hdi": "Lower Saxony" stands alone.
        paired = bounded.count(rest) > 1 and "" in centres
        return not rest or follows or rest in centres or paired or series_kind(rest) is not None

    return [name for name, words in split.items() if is_statistic(words)]


def _subject(words: list[str]) -> str:
    """Return what a bound or a centre is of, as ``rate`` in ``rate_lower_95``."""
    return " ".join(w for w in words if w not in _BOUNDS | _CENTRES and not _QUALIFIER.fullmatch(w))
