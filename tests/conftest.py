import gc
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, settings

from skfrechet import SEIRSimulator, Trajectories
from skfrechet.cli import main
from skfrechet.datasets import load_covid_studies, sample_parameters, write_examples

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    phases=[Phase.explicit, Phase.generate],  # shrinking a failed fit takes minutes
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_finish(session):
    gc.freeze()  # all that was imported stays, and need not be searched for garbage again and again
    gc.set_threshold(20_000)
    for item in session.items:
        if item.get_closest_marker("xfail"):  # quoting its source takes longer than the test
            item.repr_failure = lambda failure: failure.exconly()


@pytest.fixture(scope="session")
def data():
    """The folder of real inputs beside the checkout, which is not part of the project."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the folder of real inputs is absent")
    return folder


@pytest.fixture(scope="session")
def examples(tmp_path_factory):
    return write_examples(tmp_path_factory.mktemp("examples"))


@pytest.fixture(scope="session")
def studies():
    return SEIRSimulator().fit_transform(load_covid_studies())


@pytest.fixture(scope="session")
def rows():
    """Parameter sets whose epidemics are over, and within reach of each other, by day 300."""
    return sample_parameters(24, 0, infectious=(6, 5, 8), r0=(3, 2.5, 3.6))


@pytest.fixture(scope="session")
def curves(rows):
    return SEIRSimulator(t=np.arange(0, 301, 2.0), initial_exposed=10).fit_transform(rows)


@pytest.fixture(scope="session")
def waves():
    """Make bell-shaped series on days 0 to 119, from their peak days and sizes."""

    def make(days, sizes=1.0, **known):
        t = np.arange(120.0)
        bells = np.exp(-(((t - np.reshape(days, (-1, 1))) / 9) ** 2))
        return Trajectories(np.reshape(sizes, (-1, 1)) * bells, t, **known)

    return make


@pytest.fixture
def command(capsys):
    """Run the command line. Return its status, standard output and standard error."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
