"""One zip for a data repository: a study with all that it rests on, as a Frictionless data package."""

import io
import json
import re
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

import tomlrt

from common.units import DIMENSIONS, difference_of
from daq.errors import InputError
from daq.rig.toml import parse_toml
from db.database import Database
from exchange.export.columns import Field, Grid, iso_times
from exchange.export.text import write_grid_csv
from exchange.redacting import without_secrets
from exchange.report.chapters.summary import software
from exchange.runs import StoredRun
from exchange.study import bundled
from exchange.study.batches import Batch
from exchange.study.bundled import plain_numbers
from exchange.study.methods import methods
from exchange.study.opening import LARGEST_BUNDLE, STUDY, TOO_LARGE
from exchange.study.sources import Sources
from exchange.study.values import json_bytes, result_columns
from exchange.study.working import Selection, Study
from exchange.study.writing import creating, file_names

_Meanings = Mapping[str, tuple[str, str]]
"""By column, its unit and what it is."""
_PATH = re.compile(r"""(?<![\w:/)])(?:[A-Za-z]:[\\/]|\\\\|~/|/(?=[A-Za-z][\w.-]+/))[^"'\n]+""")
_ENTRY = {name: (unit, words) for name, (_, unit, words) in bundled.ENTRY_COLUMNS.items()}
_README = """{name}

Written by {software}. datapackage.json names every file, column and unit. The tables are UTF-8 CSV in SI.
`heatrig study THIS.zip` works every number out again from study.toml and the readings under sources/.

{methods}
"""


def study_of_runs(location: str, runs: Sequence[int]) -> Study:
    """A series for each run: by default, for each that has results."""
    with Database(location) as database:
        stored = [
            StoredRun(database, each)
            for each in runs or [info.id for info in database.runs() if info.point_count]
        ]
        chosen = [each.info.id for each in stored if runs or _has_results(each)]
    if not chosen:
        raise InputError(f"{database.name} has no run with results")
    series = {f"run-{each}": {"sources": [{"db": location, "runs": [each]}]} for each in chosen}
    return Study(
        tomlrt.dumps({"name": stored[-1].header.rig_name or "Runs", "series": series}),
        database.name,
        Sources(Path()),
    )


def _has_results(run: StoredRun) -> bool:
    return bool(run.rig and run.rig.section and any(not point.evidence.calibration for point in run.points))


def write_bundle(study: Study, path: Path, *, scans: bool = True) -> None:
    """`scans` adds every scan within each point's averaging window."""
    if path.suffix.lower() != ".zip":
        raise InputError(f"{path}: a bundle's name must end in .zip.")
    if study.sources.member:
        raise InputError(f"{study.source} is a bundle already.")
    document = parse_toml(study.text, study.source)
    with creating(study, path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        package = _Package(archive)
        for safe, name in zip(file_names(study.file.series), study.file.series, strict=True):
            document["series"][name] |= _add_series(package, study, name, safe, scans)
        package.add(
            STUDY, tomlrt.dumps(document).encode(), "The study: its series, exclusions, fits and figures"
        )
        # These come from the bundle's own files, so that they name no others.
        again = Study(tomlrt.dumps(document), STUDY, Sources(Path(), package.files.__getitem__))
        package.add(
            "results.json", json_bytes(again), "Every result, fit and ratio, with standard uncertainties"
        )
        readme = _README.format(name=study.file.name, software=software(), methods=methods(again, "si"))
        package.add("README.txt", readme.encode(), "What this is, and the methods")
        described = {"name": file_names([study.file.name])[0].lower(), "title": study.file.name}
        archive.writestr(
            "datapackage.json", json.dumps(described | {"resources": package.resources}, indent=1)
        )


class _Package:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive, self._size = archive, 0
        self.files: dict[str, bytes] = {}
        self.resources: list[dict[str, Any]] = []

    def add(self, path: str, data: bytes, description: str, **more: Any) -> None:
        self._size += len(data)
        if self._size > 0.98 * LARGEST_BUNDLE:
            raise InputError(f"{TOO_LARGE}. Leave out the scans with --no-scans.")
        self._archive.writestr(path, data)
        self.files[path] = data
        about = {"name": path.lower().replace("/", "."), "path": path, "description": description}
        self.resources.append(about | {"format": path.rpartition(".")[2], "encoding": "utf-8"} | more)

    def add_table(self, path: str, grid: Grid, meanings: _Meanings, description: str) -> None:
        write_grid_csv(file := io.BytesIO(), grid, bom=False)
        kinds = {int: "integer", float: "number", str: "string"}
        fields = [
            {"name": name, "type": kinds[kind], "unit": meanings[name][0], "description": meanings[name][1]}
            for name, kind, _ in grid
        ]
        self.add(path, file.getvalue(), description, schema={"fields": fields})


def _add_series(package: _Package, study: Study, name: str, safe: str, scans: bool) -> dict[str, Any]:
    """Returns its table in the bundle's study, where each run is a source of its own."""
    own, exclude, numbers = study.series(name), [], []
    sources: list[dict[str, Any]] = []
    for (source, _), batch in {(row.source, id(row.batch)): row.batch for row in own.rows}.items():
        folder, table = f"sources/{safe}/{len(sources) + 1}", study.file.series[name].sources[source - 1]
        shares = {pattern: word for pattern, word in table.shares.items() if batch.has_error(pattern)}
        sources.append({"bundled": folder} | ({"shares": shares} if shares else {}))
        entries = [row.entry for row in own.rows if row.batch is batch and row.source == source]
        exclude += [
            {"source": len(sources), "point": e.point, "reason": e.excluded[:500]}
            for e in entries
            if e.excluded
        ]
        numbers += [len(sources)] * len(entries)
        _add_batch(package, batch, folder)
        if scans and table.db:
            with Database(study.sources.location(table.db)) as database:
                _add_scans(package, StoredRun(database, batch.about.run, batch.about.revision), batch, folder)
    _add_results(package, own, numbers, f"results/{safe}.csv")
    return {"sources": sources, "exclude": exclude}


def _add_batch(package: _Package, batch: Batch, folder: str) -> None:
    kept = tuple(each for each in batch.about.calibrations if each.kind not in ("control", "commissioning"))
    about = replace(batch.about, calibrations=kept, plan_text=_public(batch.about.plan_text))
    package.add(
        f"{folder}/{bundled.ABOUT}",
        bundled.about_json(about),
        f"The plan, instruments and calibrations of {about.title}",
    )
    if batch.rig:
        package.add(f"{folder}/{bundled.RIG}", _public(batch.rig.text).encode(), f"The rig of {about.title}")
    dimensions = (
        {name: each.dimension for name, each in batch.rig.channels.items()} if batch.rig else about.dimensions
    )
    meanings = {
        f"{part}.{name}": (
            DIMENSIONS[dimension if part == "mean" else difference_of(dimension)].inside,
            words.format(name),
        )
        for part, words in bundled.PARTS.items()
        for name, dimension in dimensions.items()
    }
    grid, results = bundled.readings_grid(batch), batch.points.names
    for part, _, name in (each.header.partition(".") for each in grid):
        if part in bundled.NOTES:
            dimension = difference_of(results[name].dimension) if name in results else "number"
            unit = "K/s" if part == "warming" else DIMENSIONS[dimension].inside
            meanings[f"{part}.{name}"] = unit, bundled.NOTES[part].format(name)
    package.add_table(
        f"{folder}/{bundled.READINGS}",
        grid,
        _ENTRY | meanings,
        f"The points of {about.title}",
    )


def _add_scans(package: _Package, run: StoredRun, batch: Batch, folder: str) -> None:
    if (
        sum((each.last_scan or 0) - (each.first_scan or 0) for each in batch.entries) * len(run.channels)
        > LARGEST_BUNDLE / 10
    ):
        raise InputError(f"{TOO_LARGE}. Leave out the scans with --no-scans.")
    meanings = {"point": _ENTRY["point"], "scan": ("", "Its number in the run"), "time": ("", "In ISO 8601")}
    meanings |= {"elapsed": ("s", "Since the run began")}
    meanings |= {
        f"value.{each.name}": (each.unit, f"Calibrated {run.title_of(each.name)}") for each in run.channels
    }
    columns: list[list[Any]] = [[] for _ in meanings]
    for entry in batch.entries:
        block = run.scans(entry.first_scan, entry.last_scan)
        found = [entry.point] * len(block), block.numbers.tolist(), iso_times(block.time)
        for column, cells in zip(
            columns, (*found, *map(plain_numbers, (block.elapsed, *block.values.T))), strict=True
        ):
            column += cells
    kinds = [int, int, str, *[float] * (len(columns) - 3)]
    grid = list(map(Field, meanings, kinds, columns))
    package.add_table(
        f"{folder}/scans.csv",
        grid,
        meanings,
        f"The scans that each point of {batch.about.title} is the mean of",
    )


def _add_results(package: _Package, own: Selection, sources: list[int], path: str) -> None:
    meanings = _ENTRY | {"source": ("", "The number of its folder under sources/")}
    for key in own.results():
        label, _, dimension = own.points.names[key]
        meanings[key] = DIMENSIONS[dimension].inside, label
        meanings[f"u_{key}"] = DIMENSIONS[difference_of(dimension)].inside, f"Standard uncertainty of {key}"
    entries = (
        each
        for each in bundled.entry_fields([row.entry for row in own.rows])
        if each.header in ("point", "excluded", "flags")
    )
    numbers = (Field(key, float, plain_numbers(each)) for key, each in result_columns(own).items())
    package.add_table(
        path,
        [Field("source", int, sources), *entries, *numbers],
        meanings,
        f"The results of {own.rows[0].series}",
    )


def _public(text: str) -> str:
    """A rig or plan file without its comments, notices, addresses and paths."""
    document = parse_toml(text, "")
    document.pop("notices", None)
    ports: dict[str, str] = {}
    for instrument in document.get("instruments", {}).values():
        instrument.pop("visa_library", None)
        if re.search(r"[/\\@]", resource := instrument.get("resource", "")):
            instrument["resource"] = ports.setdefault(resource, f"COM{101 + len(ports)}")
    return tomlrt.dumps(_scrubbed(document))


def _scrubbed(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: each if key == "formula" else _scrubbed(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_scrubbed, value))
    if isinstance(value, str):
        return _PATH.sub(lambda path: PureWindowsPath(path[0]).name, without_secrets(value))
    return value
