"""Tables of populations and of parameter sets."""

import pandas as pd
import pytest

from skfrechet.io.reading import read_trajectories
from skfrechet.io.reading.layouts.parameters import gather_parameters, to_parameters
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from tests.as_command import refused


def read_parameters(source, **options):
    """The two steps of --parameters, before it simulates."""
    return to_parameters(gather_parameters(source, Options.checked(**options), Notes()))


REGIONS = "code,label,country,t,y\n01,Nord,X,0,2\n01,Nord,X,1,1\n02,Sud,X,0,4\n02,Sud,X,1,3\n"
BANDS = "code,label,age,men,people\n02,South,0-49,1,30\n01,North,0-49,1,10\n01,North,50+,1,15\n"


def test_bands_are_joined_on_the_id_and_added_up(write):
    options = {"id": "code", "population": write(BANDS, "people.csv")}
    curves = read_trajectories(write(REGIONS), population_column="People", **options)
    assert list(curves.population) == [25, 30]
    with refused("'men', 'people': --population-column"):
        read_trajectories(write(REGIONS), **options)


def test_curves_in_columns_find_their_names_in_any_column(write):
    sizes = write('place,size\nSud,"250,000"\nNord,"120,500"\n', "people.csv")
    curves = read_trajectories(write("t,Nord,Sud\n0,2,3\n1,1,1\n"), population=sizes)
    assert list(curves.population) == [120_500, 250_000]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("code,population\n01,5\n", "no population for code = '02'"),
        ("code,population\n01,5\n02,\n", "row 3: the population ''"),
        ("code,population\n01,5\n02,0\n", "row 3: the population '0'"),
        ("code,age,population\n01,young,5\n01,Total,5\n02,Total,7\n", "count people twice"),
        ("code,year,population\n01,2020,5\n01,2021,6\n02,2020,7\n", "count people twice"),
        ("code,population\n01,5\n01,5\n02,7\n", "count people twice"),
        ("country,place,population\nX,a,5\nX,b,7\n", "none of the columns that name the curves"),
    ],
)
def test_bad_populations(write, content, message):
    with refused(message):
        read_trajectories(write(REGIONS), id="code", population=write(content, "people.csv"))


def test_parameters_as_people_type_them(write):
    path = write(
        "Our review\n\nAuthor;R0;Infectious period;Incubation (days)\nZ;2,5;7;5\nNA;3;4;6\n"
    )
    expected = pd.DataFrame(
        {"incubation": [5.0, 6], "infectious": [7.0, 4], "r0": [2.5, 3]}, index=["Z", "NA"]
    )
    pd.testing.assert_frame_equal(read_parameters(path), expected)
    pd.testing.assert_frame_equal(read_parameters(expected), expected)
    pd.testing.assert_frame_equal(read_parameters(path, where={"author": "NA"}), expected[1:])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "incubation,infectious,r0\n5,7,2\n5,2-4,2\n",
            "row 3: the column 'infectious' holds '2-4'",
        ),
        ("incubation,infectious,r0\n0,7,2\n", "row 2: the column 'incubation' holds '0'"),
        ("incubation (weeks),infectious,r0\n1,7,2\n", "no column for 'incubation'"),
        ("incubation,latent,infectious,r0\n5,3,7,2\n", "several columns for 'incubation'"),
        ("study,incubation,infectious,r0\na,5,7,2\nTotal,5,7,2\n", "row 3: 'Total'"),
        ("incubation,infectious,r0\n", "no rows"),
    ],
)
def test_bad_parameters(write, content, message):
    with refused(message):
        read_parameters(write(content))


def test_codes_that_differ_in_a_leading_zero_keep_their_own_populations():
    table = pd.DataFrame({"code": ["06", "06", "6", "6"], "t": [0, 1, 0, 1], "y": [2, 1, 4, 3]})
    curves = read_trajectories(table, id="code", population={"06": 100, "6": 900})
    assert dict(zip(curves.ids, curves.population, strict=True)) == {"06": 100, "6": 900}


def population_of(write, content):
    curve = pd.DataFrame({"code": "a", "t": [0, 1, 2], "y": [2, 9, 1]})
    rows = [f"a,{row}\n" for row in content.split(";")]
    people = write("code" + rows[0][1:] + "".join(rows[1:]), "people.csv")
    return read_trajectories(curve, id="code", population=people).population


@pytest.mark.filterwarnings("ignore:.*is the sum of the other rows")
@pytest.mark.parametrize(
    "content",
    [
        "Alter,population;jung,800;alt,200;Insgesamt,1000",
        "sexe,population;Ensemble,1000;Hommes,499;Femmes,502",
        "Geschlecht,population;männlich,499;weiblich,501",
        "sex,sex_code,population;boys,1,499;girls,2,501",
        "population;800;200;1000",
        "edad,population;0-39,495;40+,505",
        "x,y,population;p,u,100;p,v,300;p,w,400;q,u,250;q,v,350;q,w,600;r,u,350;r,v,650;r,w,1000",
    ],
)
def test_each_person_counts_once(write, content):
    assert population_of(write, content) == 1000


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Jahr,population;1990,600;2023,1000", "several years"),
        ("Stand,population;31.12.2021,990;31.12.2022,1000", "several years or dates"),
        ("Quelle,population;Zensus,980;Register,1000", "nearly equal for each 'quelle'"),
        ("age,v,population;y,old,790;y,new,800;o,old,199;o,new,200", "nearly equal for each 'v'"),
        ("Alter,population;Alle,1000;0-64,800;65+,200;85+,30", "'Alle' looks like a total"),
        ("age,population;y,800;o,200;y,800;o,200", "repeated"),
    ],
)
def test_rows_that_overlap_are_not_added_up(write, content, cause):
    with refused(cause):
        population_of(write, content)


@pytest.mark.parametrize("content", ["population (thousands);1000", "Einwohner;8"])
def test_thousands_are_questioned(write, content):
    with pytest.warns(UserWarning, match="thousands or millions"):
        population_of(write, content)


def test_a_population_that_changes_keeps_each_rate():
    table = pd.DataFrame({"t": [0, 1, 2], "y": [10, 80, 30], "people": [1000, 2000, 3000]})
    with pytest.warns(UserWarning, match="changes over time"):
        curves = read_trajectories(table, population_column="people")
    assert curves.values.ravel() / curves.population == pytest.approx([0.01, 0.04, 0.01])
