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
