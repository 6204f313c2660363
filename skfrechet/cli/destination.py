"""The folder of `--out`: checked before the work, and left with no result that is out of date."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from skfrechet._parallel import interrupts_held
from skfrechet.cli.job import Report
from skfrechet.io.files import RESULTS, folder_names, is_report, is_result, to_csv, write_all
from skfrechet.io.tables import group_table


def check_writable(out: Path) -> Path:
    """Return the real path of a folder that can be made and written to. It is not made yet."""
    folder = Path(os.path.realpath(os.path.expanduser(out)))
    try:
        base = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        if not base.is_dir():
            where = "is a file" if base == folder else f"lies inside {base}, which is a file"
            raise ValueError(f"--out {out} {where}. Give a folder.")
        with tempfile.TemporaryDirectory(dir=base, prefix=".") as trial:
            Path(trial, folder.relative_to(base)).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(
            f"--out {out} cannot be written to ({error.strerror}). Give another folder."
        ) from error
    return folder


@dataclass(frozen=True)
class Destination:
    """A folder for the results of one fit, or for a folder of them for each group."""

    folder: Path
    inputs: list[Path]
    grouped: bool

    @classmethod
    def checked(
        cls, out: Path, inputs: list[Path], grouped: bool | None, further: Sequence[str] = ()
    ) -> Self:
        """Refuse a folder that cannot be written to, or whose results would replace an input.

        The results are the `further` files, and those of a fit unless `grouped` is None.
        """
        self = cls(check_writable(out), inputs, bool(grouped))
        self._check([self.folder / name for name in further])
        if grouped:
            earlier = [place for folder in self.folder.glob("*=*") for place in _places(folder)]
            self._check([self.folder / "groups.csv", *earlier])
        elif grouped is not None:
            self._check(list(_places(self.folder)))
        return self

    def write(
        self,
        reports: list[Report],
        left_out: list[dict[str, str]],
        further: dict[str, bytes] | None = None,
    ) -> None:
        """Write the reports' files, and remove what earlier runs left in the same folders.

        The groups that were `left_out` get no files, and lose those of earlier runs too.
        """
        folders = [self.folder]
        files = {self.folder / name: content for name, content in (further or {}).items()}
        if self.grouped:
            facts = [report.facts for report in reports]
            names = folder_names([fit["group"] for fit in facts] + left_out)
            folders = [self.folder / name for name in names]
            files[self.folder / "groups.csv"] = to_csv(group_table(facts, names[: len(facts)]))
        for folder, report in zip(folders, reports, strict=False):
            files |= {folder / name: content for name, content in report.files.items()}
        stale = [
            place
            for folder in folders
            for place in _places(folder)
            if place not in files and is_result(place)
        ]
        self._replace(files, stale)

    def write_files(self, files: dict[str, bytes], names: Sequence[str]) -> None:
        """Write files with a report, and remove the other `names` of an earlier one."""
        earlier = is_report(self.folder / "report.html")
        stale = [self.folder / name for name in names if earlier and name not in files]
        placed = {self.folder / name: content for name, content in files.items()}
        self._replace(placed, list(filter(Path.is_file, stale)))

    def _replace(self, files: dict[Path, bytes], stale: list[Path]) -> None:
        self._check([*files, *stale])
        with interrupts_held():
            write_all(files)
            for place in stale:
                place.unlink()
            for folder in sorted({place.parent for place in stale}, reverse=True):
                with suppress(OSError):  # it holds other files
                    folder.rmdir()

    def _check(self, places: list[Path]) -> None:
        inputs = {_identity(file): file for file in self.inputs}
        for place in filter(Path.exists, places):
            if place.is_dir():
                raise ValueError(f"The folder {place} is in a result's way. Give another --out.")
            if file := inputs.get(_identity(place)):
                raise ValueError(
                    f"The result {place} would replace the input {file}. Give another --out."
                )


def _places(folder: Path) -> Iterator[Path]:
    """Yield every path that the results of one fit can have."""
    for parent in (folder, *folder.glob("cluster-*")):
        yield from (parent / name for name in RESULTS if name != "groups.csv")


def _identity(file: Path) -> tuple[int, int]:
    """Return what all links to a file, and all spellings of its path, have in common."""
    status = file.stat()
    return status.st_dev, status.st_ino
