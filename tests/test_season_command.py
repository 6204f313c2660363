"""Thresholds against reference values, and `season` on series whose seasons are known."""

import json
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from numpy.testing import assert_allclose

from skfrechet import SeasonThresholds, Trajectories, assess_season, read_trajectories
from skfrechet.plotting import SeasonDisplay
from skfrechet.plotting.canvas import cover

SIZES = np.array([500, 700, 400, 900, 600, 800, 550, 2000])


def series(last="2023-12-25", step="7D", peak=35, sizes=SIZES, first="2016-07-04"):
    """Return counts with a wave on the day `peak` of each year, give or take two weeks."""
    dates, rng = pd.date_range(first, last, freq=step), np.random.default_rng(0)
    start = pd.Timestamp(first).year + (peak < pd.Timestamp(first).day_of_year)
    tops = [
        pd.Timestamp(start + k, 1, 1) + pd.Timedelta(days=peak + 7 * (k % 5 - 2))
        for k in range(len(sizes))
    ]
    waves = [
        size * np.exp(-(((dates - top).days / 35) ** 2))
        for size, top in zip(sizes, tops, strict=True)
    ]
    return pd.DataFrame({"date": dates, "cases": rng.poisson(20 + np.sum(waves, axis=0))})


@pytest.fixture
def season(command, tmp_path):
    def run(table, *flags):
        table.to_csv(tmp_path / "cases.csv", index=False)
        status, output, messages = command("season", tmp_path / "cases.csv", *flags)
        return json.loads(output) if "--json" in flags and not status else output, messages

    return run


@pytest.mark.parametrize(
    ("method", "right"),
    [("mem", [2.4734, 4.0995, 6.7220, 8.3642]), ("calibrated", [2.4734, 4.3341, 7.7649, 10.689])],
)
def test_the_thresholds_of_the_r_package(data, method, right):
    table = pd.read_csv(data / "surveillance" / "ILINet-national.csv")
    starts = np.flatnonzero(table["YEAR"].between(2010, 2018) & (table["WEEK"] == 40))
    X = table["% WEIGHTED ILI"].to_numpy(float)[starts[:, None] + np.arange(33)]
    assert_allclose(SeasonThresholds(method).fit(X).thresholds_, right, rtol=1e-4)


def test_the_calibrated_thresholds_are_passed_as_often_as_meant():
    peaks = np.random.default_rng(0).lognormal(5, 0.6, (600, 5))
    wave = np.exp(-(((np.arange(15) - 8) / 2) ** 2))
    limits = [SeasonThresholds().fit(np.outer(own[1:], wave)).thresholds_[1:] for own in peaks]
    assert_allclose(np.mean(peaks[:, :1] > limits, axis=0), [0.6, 0.1, 0.025], atol=0.03)


def test_daily_rates_get_the_thresholds_of_weekly_ones():
    t = np.arange(231.0)
    X = 1 + np.c_[[4, 6, 3, 8, 5]] * np.exp(-(((t - 115) / 30) ** 2))
    daily, weekly = (Trajectories(X[:, ::k], t[::k], unit="day") for k in (1, 7))
    found = [SeasonThresholds("mem").fit(curves).thresholds_ for curves in (daily, weekly)]
    assert_allclose(found[0][1:], found[1][1:], rtol=0.05)
    # The last weekly value before an epidemic lies up to a week further down its rise.
    assert 1 < found[0]["epidemic"] / found[1]["epidemic"] < 1.2


def test_a_record_season_in_its_rise(season, tmp_path):
    flags = "--to", "2024-01-15", "--periods", 2, 3, "--json", "--out", tmp_path / "out"
    facts, _ = season(series("2024-06-01"), *flags)
    now, outlook = facts["current"], facts["outlook"]
    assert (now["id"], now["date"], now["rank"], now["n_ranked"]) == ("2023/24", "2024-01-15", 1, 8)
    assert facts["typical"]["peak_value"] == pytest.approx(620, rel=0.08)
    assert outlook["peak_value"]["low"] < 2020 < outlook["peak_value"]["high"]
    assert outlook["peak_date"]["low"] <= "2024-02-05" <= outlook["peak_date"]["high"]
    assert outlook["p_peak_passed"] < 0.2 < outlook["p_exceed"]["very_high"]
    assert now["reproduction_number"]["value"][-1] > 1
    assert pd.read_csv(tmp_path / "out" / "outlook.csv")["date"][0] == "2024-01-22"
    assert {"season.png", "consensus.csv"} < {file.name for file in (tmp_path / "out").iterdir()}
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert all(words in page for words in ("a record for that week", "still rising", "did before"))


def test_nothing_after_the_date_is_seen(season):
    early, late = (
        season(series(last), "--to", "2022-12-19", "--json")
        for last in ("2022-12-19", "2024-06-01")
    )
    assert early[0] == late[0]


@pytest.mark.parametrize(
    ("step", "peak"), [("7D", 200), ("D", 35), ("MS", 35), ("ME", 35), ("MS", 200)]
)
def test_any_step_and_hemisphere(step, peak):
    table = series("2023-03-01", step, peak, first="2016-02-01" if peak == 35 else "2016-07-04")
    found = assess_season(
        Trajectories(
            [table["cases"]], (table["date"] - table["date"][0]).dt.days, start=table["date"][0]
        ),
        current=None,
    )
    assert np.median(found.past.samples[:, [0, -1]], axis=0).max() < 40
    assert found.past.observed[1:-1, :12].all()
    assert found.typical[-1].peak_value_ == pytest.approx(650, rel=0.2)
    assert SeasonDisplay.from_assessment(found).ax_.get_xlim()[0] > found.past.t[0]


def test_a_season_with_no_wave_is_named_and_can_be_excluded(season):
    table = series(sizes=SIZES * (np.arange(8) != 4))
    assert "2020/21 had next to no wave" in (messages := season(table)[1])
    assert "--exclude 2020/21" in messages
    facts, messages = season(table, "--exclude", "2020/21", "--json")
    assert (facts["excluded"], len(facts["seasons"]), facts["warnings"]) == (["2020/21"], 6, [])
    assert "The seasons are '2016/17'" in season(table, "--exclude", "2020")[1]


@pytest.mark.parametrize(
    ("weeks", "odd"),
    [
        ([22, 30, 12, 26, 22, 31, 22, 28, 32, 27], ["2012/13"]),  # two usual times hide none
        ([26, 27, 10, 26, 25, 11, 27, 26, 25, 26], ["2012/13", "2015/16"]),  # nor does another
        ([18, 30, 22, 34, 26, 20, 32, 24, 28, 26], []),
    ],
)
def test_seasons_at_an_odd_time_are_named(weeks, odd, recwarn):
    waves = 20 + 500 * np.exp(-(((np.arange(52) - np.c_[weeks]) / 5) ** 2))
    ids = [f"{year}/{year % 100 + 1}" for year in range(2010, 2020)]
    assess_season(Trajectories(waves, range(52), ids=ids, unit="week", season="W27"), current=None)
    said = [str(each.message) for each in recwarn if "odd time" in str(each.message)]
    assert [name for name in ids if name in " ".join(said)] == odd


@pytest.mark.parametrize("layout", ["wide", "district", "region", "two series"])
def test_the_first_advice_of_a_refusal_works(season, layout):
    table = series().rename(columns={"cases": "north"})
    table["south"] = np.roll(table["north"], 2)
    if layout == "two series":
        table = table.set_axis(["date", "cases", "deaths"], axis=1)
    elif layout != "wide":
        table = table.melt("date", var_name=layout, value_name="cases")
    refusal = season(table)[1].partition("error:")[2]
    assert not re.search("--(exposed|id|season-start)", refusal)
    flags = re.search(r"(--by|such as --series) \w+", refusal)[0].split()[-2:]
    assert "error" not in season(table, *flags)[1]


def test_letters_that_no_font_has_are_reported(season, tmp_path):
    messages = season(series(), "--title", "\U00013000", "--out", tmp_path / "out")[1]
    assert ("No installed font has" in messages) == bool(cover([Text(text="\U00013000")]))


@pytest.mark.parametrize(
    ("n", "said", "given"), [(4, "only 4", True), (2, "only a typical", False)]
)
def test_few_seasons(season, n, said, given):
    facts, messages = season(series(), "--seasons", n, "--json")
    assert said in messages
    assert bool(facts["thresholds"]) == bool(facts["outlook"]) == given


@pytest.mark.parametrize("trend", [0, 0.5])
def test_no_yearly_pattern_gives_no_thresholds(season, trend):
    table = series(sizes=0 * SIZES)
    facts, messages = season(table.assign(cases=table["cases"] + trend * table.index), "--json")
    assert facts["thresholds"] is None
    assert "no yearly pattern" in messages


def test_places_are_listed_from_the_most_unusual(season):
    tables = {"calm": series(sizes=SIZES[::-1]), "hit": series(), "new": series()[-20:]}
    table = pd.concat(tables, names=["place"]).reset_index(0)
    output, messages = season(table, "--by", "place")
    assert output.index("\n  hit") < output.index("\n  calm") < output.index("\n  new")
    assert "1 of 3 groups failed" in messages
    assert "--by" in season(table, "--id", "place")[1]


def test_an_unfinished_season_is_ranked_by_its_last_week(command, tmp_path):
    series().to_csv(path := tmp_path / "cases.csv", index=False)
    flags = "--season-start", "W27", "--observed", "2023/24", "--json"
    observed = json.loads(command("fit", path, *flags)[1])["observed"]
    assert observed["rank"] <= 2
    assert observed["errors"]["consensus"]["peak_ratio"] is None


def test_rates_are_the_counts_over_the_population(season):
    flags = "--population", 50_000, "--per", 1000
    counts, rates = (season(series(), "--json", *each)[0] for each in ((), flags))
    assert rates["thresholds"] == pytest.approx(
        {k: x / 50 for k, x in counts["thresholds"].items()}
    )


def test_any_title_and_label_leave_an_svg_that_opens(command, tmp_path):
    series()[:60].rename(columns={"cases": "cases\x1b"}).to_csv(
        path := tmp_path / "a.csv", index=False
    )
    flags = "--out", tmp_path / "out", "--figure-format", "svg"
    for further in ([], ["--title", "$a\x01<", "--label", "per\x02 week"]):
        assert command("fit", path, *flags, *further)[0] == 0
        assert ElementTree.parse(tmp_path / "out" / "consensus.svg").getroot().tag.endswith("svg")
    assert "per  week" in (tmp_path / "out" / "consensus.svg").read_text("utf-8")


def test_seasons_that_were_cut_by_the_reader_give_the_same():
    with pytest.warns(UserWarning, match="several years"):
        whole = assess_season(read_trajectories(series()), season_start="W27")
    cut = assess_season(read_trajectories(series(), season_start="W27"))
    assert (cut.standing, cut.outlook) == (whole.standing, whole.outlook)
