"""One consensus curve from many epidemic curves."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from skfrechet._public import *  # noqa: F403

__version__ = "0.3.0"


def __getattr__(name: str) -> Any:
    """Import the public names on first use, so that `skfrechet --help` need not wait for them."""
    if name == "__all__" or not name.startswith("_"):
        public = import_module("skfrechet._public")
        globals().update({each: getattr(public, each) for each in ["__all__", *public.__all__]})
    if name not in globals():
        raise AttributeError(f"module 'skfrechet' has no attribute {name!r}")
    return globals()[name]


def __dir__() -> list[str]:
    return sorted(__getattr__("__all__"))
