"""Each line of fixtures/public-api.txt is a promise. Add to that file, and take nothing away."""

import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

from skfrechet import PowerFrechetConsensus, PowerFrechetRegressor, SEIRSimulator
from skfrechet.cli import make_parser

MODULES = ["", ".datasets", ".plotting", ".testing", ".uncertainty", ".comparison"]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (import_module(f"skfrechet{suffix}") for suffix in MODULES)
    for name in module.__all__
}
# What the package's own steps use of the container. The reference does not show these.
PLUMBING = {"observed_values", "unshifted", "unsmoothed"}
PLUMBING |= {"with_grid", "with_projection", "with_shifts", "with_values"}
ROOT = Path(__file__).parents[1]


def signature(function):
    whole = inspect.signature(function)
    plain = [
        p.replace(annotation=p.empty) for name, p in whole.parameters.items() if name != "self"
    ]
    return str(inspect.Signature(plain))


def promises(rows, curves, capsys):
    for path, thing in PUBLIC.items():
        # Users get results, and do not make them.
        is_result = hasattr(thing, "__dataclass_fields__") and not hasattr(thing, "plot")
        yield path + ("" if is_result else signature(thing))
        for name in sorted(set(dir(thing)) - PLUMBING) if inspect.isclass(thing) else ():
            member = getattr(thing, name)
            if isinstance(member, property) and name[0] != "_":
                yield f"{path}.{name}"
            elif name[0] != "_" and getattr(member, "__module__", "").startswith("skfrechet"):
                yield f"{path}.{name}{signature(member)}"
        if is_result:
            yield from (f"{path}.{name}" for name in thing.__dataclass_fields__ if name[0] != "_")
        elif hasattr(thing, "fit"):
            given = {SEIRSimulator: [[[4, 5, 2]]], PowerFrechetRegressor: [rows, curves]}
            fitted = thing().fit(*given.get(thing, [curves]))
            yield from (f"{path}.{name}" for name in sorted(vars(fitted)) if name.endswith("_"))
    for command in ("fit", "demo", "examples", "season", "hub"):
        with pytest.raises(SystemExit):
            make_parser().parse_args([command, "--help"])
        flags = re.findall(r"^  (--?[a-z][a-z-]*)", capsys.readouterr().out, re.MULTILINE)
        yield from (f"skfrechet {command} {flag}" for flag in sorted(flags))


def test_the_public_names_and_signatures_are_the_promised_ones(rows, curves, capsys):
    promised = (ROOT / "tests" / "fixtures" / "public-api.txt").read_text().splitlines()
    assert list(promises(rows, curves, capsys)) == promised


@pytest.mark.parametrize("release", ["0.1", "0.2"])
def test_what_a_release_promised_still_stands_with_keywords_added_at_most(release):
    def read(name):
        lines = (ROOT / "tests" / "fixtures" / name).read_text().splitlines()
        return {line.partition("(")[0]: line.partition("(")[2].removesuffix(")") for line in lines}

    today = read("public-api.txt")
    for name, arguments in read(f"public-api-{release}.txt").items():
        (old_positional, _, old_keywords), (positional, _, keywords) = (
            text.partition("*, ")
            for text in (arguments.replace("rho=1.0", "rho='auto'"), today[name])
        )
        assert positional.strip(", ") == old_positional.strip(", "), name
        assert set(old_keywords.split(", ")) - {""} <= set(keywords.split(", ")), name


@pytest.mark.parametrize("path", PUBLIC)
def test_every_public_name_has_an_example_and_a_page(path):
    assert ">>>" in PUBLIC[path].__doc__
    assert f"   {path.rpartition('.')[2]}\n" in (ROOT / "doc" / "reference.rst").read_text()


def test_the_readme_example_runs():
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    exec(code, names := {})
    assert isinstance(names["search"].best_estimator_[-1], PowerFrechetConsensus)
