"""Settings of the tests of the guide's examples."""

from collections.abc import Iterator

import pytest
from matplotlib import pyplot


@pytest.fixture(autouse=True)
def close_figures() -> Iterator[None]:
    """Close the figures that a page has drawn."""
    yield
    pyplot.close("all")
