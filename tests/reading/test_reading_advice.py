"""Every flag that a message suggests is run, and gives the right curves."""

import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest

from skfrechet import read_trajectories

WAVE = np.array([1, 4, 10, 3, 1])
_FLAGS = re.compile(
    r"(?:--(?:where|id|by|time|season-start) (?:'[^']*'|[^\s']+?)(?=\.?\s|\.?$) ?)+"
)


def suggestions(read, path, flags=""):
    """Return the peaks of the curves of each group, under each run of flags in the complaint."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        with pytest.raises((ValueError, UserWarning)) as caught:
            read(path, flags)
        found = [advice.strip() for advice in _FLAGS.findall(str(caught.value))]
        return {
            advice: [sorted(c.values.max(axis=(1, 2))) for _, c in read(path, f"{flags} {advice}")]
            for advice in found
        }


def long(columns, *rows, time="day"):
    """A long table with a curve for each row of labels and a factor."""
    parts = [
        pd.DataFrame(dict(zip(columns, labels, strict=True)) | {time: range(5), "value": k * WAVE})
        for *labels, k in rows
    ]
    return pd.concat(parts)


def test_two_columns_name_the_rows(read, write):
    path = write(
        "Part,Nation,Lat,0,1,2\n,A,1.5,1,2,1\nN,B,2.5,1,3,1\nS,B,3.5,1,4,1\n,C,4.5,1,6,1\n"
    )
    assert suggestions(read, path) == {
        "--id Part --id Nation": [[2, 3, 4, 6]],
        "--where Part=N": [[3]],
    }


def test_scenarios_keep_their_runs_apart(read, write):
    table = long(["scenario", "run"], ("A", 1, 1), ("A", 2, 2), ("B", 1, 4), ("B", 2, 8))
    table["scenario_name"] = table["scenario"].map({"A": "low", "B": "high"})
    assert suggestions(read, write(table.to_csv(index=False))) == {
        "--where scenario=A": [[10, 20]],
        "--by scenario": [[10, 20], [40, 80]],
    }
    with pytest.raises(ValueError, match=r"team by team, with skfrechet\.comparison\.contrast"):
        read_trajectories(table)


def test_a_mixture_and_an_unknown_id_are_settled_at_once(read, write):
    table = long(["location", "Lauf"], ("x", "a", 1), ("x", "b", 2), ("y", "a", 4), ("y", "b", 8))
    assert suggestions(read, write(table.to_csv(index=False))) == {
        "--where location=x --id Lauf": [[10, 20]],
        "--by location --id Lauf": [[10, 20], [40, 80]],
        "--id Lauf --id location": [[10, 20, 40, 80]],
    }


def test_an_id_that_each_file_repeats(read, write):
    for k in (1, 4):
        path = write(long(["lauf"], ("a", k), ("b", 2 * k)).to_csv(index=False), f"runs/{k}.csv")
    assert suggestions(read, path.parent) == {
        "--id file --id lauf": [[10, 20, 40, 80]],
        "--where lauf=a": [[10, 40]],
    }


@pytest.mark.parametrize("total", ["total", "All", "0-130"])
def test_strata_are_never_pooled_with_their_total(read, write, total):
    rows = [(g, run, k * run) for g, k in (("young", 1), ("old", 2), (total, 3)) for run in (1, 2)]
    hub = long(["pop_group", "output_type_id"], *rows, time="horizon").assign(output_type="sample")
    assert suggestions(read, write(hub.to_csv(index=False))) == {
        f"--where pop_group={total}": [[30, 60]],
        "--by pop_group": [
            {"young": [10, 20], "old": [20, 40], total: [30, 60]}[name]
            for name in sorted(["young", "old", total], key=str.casefold)
        ],
    }
    plain = long(["band", "run"], *rows)
    assert suggestions(read, write(plain.to_csv(index=False))) == {
        f"--where band={total}": [[30, 60]]
    }


def test_compartments_are_not_offered_as_curves(read, write):
    table = long(["state"], ("Exposed_1", 1), ("Infected_1", 2))
    assert not any("--id" in advice for advice in suggestions(read, write(table.to_csv())))


@pytest.mark.parametrize(
    "series",
    [
        ("susceptible", "cumul_infected", "infected_mild", "infected"),
        ("S", "R", "X", "I"),
        ("total", "cum hosp", "deaths", "inc hosp"),
    ],
)
def test_the_advised_series_is_a_wave(read, write, series):
    table = long(["variable"], *((name, k) for k, name in enumerate(series, 1)))
    advice, peaks = next(iter(suggestions(read, write(table.to_csv(index=False))).items()))
    assert (advice, peaks) == (f"--where {shlex.quote(f'variable={series[-1]}')}", [[40]])


@pytest.mark.parametrize("wide", [False, True])
def test_a_nation_beside_its_states(read, write, wide):
    table = long(["name"], ("Hill", 1), ("Vale", 2), ("Coast", 4), ("The Land", 7))
    table = table.pivot(index="day", columns="name", values="value") if wide else table
    advice = "--where " + shlex.quote(f"{'curve' if wide else 'name'}!=The Land")
    assert suggestions(read, write(table.to_csv(index=wide))) == {advice: [[10, 20, 40]]}


def test_several_years_suggest_seasons_that_keep_each_wave_whole(read, write):
    dates = pd.date_range("2015-01-04", "2018-12-30", freq="7D")
    southern = 1 + 9 * np.cos(np.pi * (dates.day_of_year - 200) / 365) ** 8
    path = write(pd.DataFrame({"date": dates, "y": southern}).to_csv(index=False))
    [(advice, [peaks])] = suggestions(read, path).items()
    assert advice == "--season-start 01-04"  # the first date
    assert np.round(peaks).tolist() == [10] * 4


@pytest.mark.parametrize(
    "places",
    [
        "Hilltown,Lower Vale,Seaside",
        "Austria,Lower Austria,Upper Austria",
        "ND,SD,NE",
        "Casey,Deadwood,Admiralty Bay",
        "Max,Minot,Fargo",
    ],
)
def test_a_place_is_no_statistic(read, write, places):
    [(_, curves)] = read(write(f"week,{places}\n0,1,1,1\n1,5,7,9\n2,3,2,4\n"))
    assert set(curves.ids) == set(places.split(","))


@pytest.mark.parametrize(
    "columns",
    ["mid,lower,upper", "rate,rate_lower,rate_upper", "a,Lower 95 CI,Upper 95 CI", "a,min,max"],
)
def test_statistics_are_still_refused(read, write, columns):
    with pytest.raises(ValueError, match="other summaries"):
        read(write(f"week,{columns}\n0,1,1,1\n1,5,4,9\n2,3,2,4\n"))


@pytest.mark.parametrize(
    "pair", [("East Coast", "East coast"), ("Zürich", "Zurich"), ("a-b", "a b"), ("06", "6")]
)
def test_one_name_in_two_spellings(read, write, pair):
    rows = [f"{pair[t > 1]},{t},{WAVE[t]}" for t in range(5)]
    with pytest.raises(ValueError, match="spelled in two ways") as caught:
        read(write("\n".join(["name,t,y", *rows])))
    assert all(repr(label) in str(caught.value) for label in pair)


def test_spellings_that_overlap_or_make_groups_are_questioned(read, write):
    path = write(long(["place"], ("North", 1), ("north", 2)).to_csv(index=False))
    with pytest.warns(UserWarning, match="'North', 'north' are read as different curves"):
        read(path, "--id place")
    with pytest.warns(UserWarning, match="'North', 'north' are separate groups"):
        read(path, "--by place")


@pytest.mark.filterwarnings("ignore:'Average' is read as one more curve")
def test_an_average_beside_places_makes_no_bounds_of_them(read, write):
    def table(*columns):
        curves = {name: k * WAVE for k, name in enumerate(columns, 4)}
        return write(pd.DataFrame({"day": range(5)} | curves).to_csv(index=False))

    assert len(read(table("Lower Saxony", "Upper Austria", "Average"))[0][1]) == 3
    for columns in (("mean", "lower_hdi", "upper_hdi"), ("median rt", "lower rt", "x")):
        with pytest.raises(ValueError, match="look like quantiles"):
            read(table(*columns))


def test_the_advised_season_cuts_no_piece_off_whole_years(read, write):
    dates = pd.date_range("2015-09-28", periods=3 * 52, freq="7D")
    rate = 1 + 5 * np.exp(-0.5 * ((np.arange(len(dates)) % 52 - 14) / 3) ** 2).round(2)
    path = write(pd.DataFrame({"date": dates, "rate": rate}).to_csv(index=False))
    assert suggestions(read, path) == {"--season-start 09-28": [pytest.approx([6] * 3, rel=0.03)]}
