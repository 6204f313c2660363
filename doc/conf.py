"""Settings of the manual."""

import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

from sphinx.application import Sphinx

project = "skfrechet"
author = "The skfrechet developers"
copyright = author
release = metadata.version(project)

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",  # so that equations show without a network
    "matplotlib.sphinxext.plot_directive",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates", "examples", "tutorials/_run"]
templates_path = ["_templates"]
default_role = "literal"
smartquotes = False  # it would curl the quotes of default="auto"
autodoc_typehints = "none"
numpydoc_show_class_members = False
sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": float("inf"),
}

plot_include_source = True
plot_formats = [("png", 130)]
# The figure stands above the code that draws it.
plot_template = """
{% for image in images %}
.. figure:: {{ build_dir }}/{{ image.basename }}.png
   {% for option in options -%}
   {{ option }}
   {% endfor %}

{{ caption }}
{% endfor %}

{{ source_code }}
"""

html_theme = "pydata_sphinx_theme"
html_title = project
html_static_path = ["_static"]
html_css_files = ["manual.css"]
toc_object_entries_show_parents = "hide"
html_show_sourcelink = False
html_sidebars = {"contributing": []}


def follow_tutorials(app: Sphinx) -> None:
    """Run the tutorials in ``tutorials/_run``, from where pages take figures and reports.

    Output that differs from a page is printed, and left for the tests to fail on. A figure or a
    report that is missing fails the build.
    """
    pages = sorted(Path(app.srcdir, "tutorials").glob("*.rst"))
    folder = Path(app.srcdir, "tutorials", "_run")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    subprocess.run([sys.executable, Path(app.srcdir, "follow.py"), *pages], cwd=folder, check=False)
    Path(app.outdir, "tutorials").mkdir(parents=True, exist_ok=True)
    for name in ("season", "hub"):
        report = folder / name / "report" / "report.html"
        shutil.copy(report, Path(app.outdir, "tutorials", f"{name}-report.html"))


def setup(app: Sphinx) -> None:
    """Add this manual's own step to the build."""
    app.connect("builder-inited", follow_tutorials)
