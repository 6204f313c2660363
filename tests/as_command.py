"""Errors and warnings of the library, matched as the command spells them."""

import re
from contextlib import contextmanager

import pytest

from skfrechet.cli.flags import spelled


@contextmanager
def refused(match):
    with pytest.raises(ValueError) as caught:  # noqa: PT011
        yield caught
    assert re.search(match, spelled(caught.value))


@contextmanager
def warned(match):
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        yield caught
    assert any(re.search(match, spelled(warning.message)) for warning in caught)
