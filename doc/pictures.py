"""Draw the README's three pictures, by running its own Python and commands."""

import re
import shutil
import tempfile
from pathlib import Path

from follow import follow
from PIL import Image
from playwright.sync_api import sync_playwright

DOC = Path(__file__).resolve().parent
README = DOC.parent / "README.md"
SIZE = 900, 600


def keep(picture: Path) -> None:
    """Put a small copy of a picture into ``figures``."""
    small = Image.open(picture).convert("RGB")
    small.thumbnail(SIZE, Image.Resampling.LANCZOS)
    small.quantize(128, Image.Quantize.FASTOCTREE).save(DOC / "figures" / picture.name)


def draw_pipeline(picture: Path) -> None:
    """Save the figure of the README's Python."""
    (code,) = re.findall(r"```python\n(.*?)```", README.read_text("utf-8"), re.DOTALL)
    exec(code, names := {})
    names["figure"].set_size_inches(7.5, 5)
    names["figure"].savefig(picture, dpi=180)


def photograph(report: Path, picture: Path) -> None:
    """Save the first chart of a report."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 900}, device_scale_factor=2)
        page.goto(report.as_uri())
        page.wait_for_selector(".chart .main-svg")
        page.locator(".chart").first.screenshot(path=picture)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        follow(README, folder := Path(name))
        draw_pipeline(folder / "pipeline.png")
        photograph(folder / "result/hub/report.html", folder / "hub.png")
        for path in ("pipeline.png", "result/season/season.png", "hub.png"):
            keep(folder / path)
