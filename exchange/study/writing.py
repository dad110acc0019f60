"""A study's record, and its folder of figures and tables."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO

from common.display import UnitSystem
from common.text import join, notation, shortened
from daq.errors import InputError
from exchange.atomic import replacing
from exchange.export.text import write_grid_csv
from exchange.export.workbook import write_grid
from exchange.redacting import without_secrets
from exchange.report.chapters.summary import software
from exchange.report.document import Document, Picture
from exchange.report.figures import images
from exchange.report.figures.charts import chart
from exchange.report.quantities import aligned
from exchange.report.writing import Paper, make_folder, write_document
from exchange.study.figures import Ordered, figure_tables, make_figure, numbers_of
from exchange.study.methods import methods, typeset_methods
from exchange.study.tables import Sheet, as_grid, as_latex, sheets
from exchange.study.values import as_correlation
from exchange.study.working import Study

RECORDS = (".html", ".htm", ".pdf")
FIGURES = (".pdf", ".svg", ".png")
_INCH = 0.0254
_USUAL_SHAPE, _USUAL_TALLEST = 0.62, 3.4
"""A frame's height over its figure's width, and at most so many inches."""


def all_figures(study: Study, units: UnitSystem) -> list[Ordered]:
    return [make_figure(study, name, table, units) for name, table in figure_tables(study).items()]


def picture(ordered: Ordered, units: UnitSystem) -> Picture:
    """At the size that it is to be printed."""
    figure, table = ordered
    width = table.width / _INCH
    height = table.height / _INCH if table.height else min(_USUAL_SHAPE * width, _USUAL_TALLEST)
    return Picture(figure.key, "", partial(chart, figure, units, True, size=(width, height)))


@contextmanager
def creating(study: Study, path: Path) -> Iterator[BinaryIO]:
    sources = (source for each in study.file.series.values() for source in each.sources)
    inputs = [Path(study.source), *(file for source in sources for file in study.sources.files(source))]
    if path.exists() and any(each.exists() and each.samefile(path) for each in inputs):
        raise InputError(f"{path} is one of the files being read. Choose another name.")
    with replacing(path) as file:
        yield file


def write_figure(study: Study, ordered: Ordered, units: UnitSystem, paths: Iterable[Path]) -> None:
    """Each path's ending chooses its format. The numbers go beside them."""
    rows = (study.all.rows[place] for each in ordered.figure.series for place in each.points)
    with images.drawn(picture(ordered, units), any(row.batch.about.simulated for row in rows)) as figure:
        for path in paths:
            if path.suffix.lower() not in FIGURES:
                raise InputError(f"{path}: a figure's name must end in .pdf, .svg or .png.")
            with creating(study, path) as file:
                images.save(figure, file, path.suffix.lower()[1:])
    with creating(study, path.with_suffix(".csv")) as file:
        write_grid_csv(file, numbers_of(study, ordered.figure, units), bom=True)


def file_names(names: Iterable[str]) -> list[str]:
    """Safe on any system, and distinct whatever their letter case."""
    found: dict[str, str] = {}
    for name in names:
        safe = re.sub(r"[^A-Za-z0-9_]+", "-", name)[:60].strip("-") or "unnamed"
        while safe.lower() in found:
            safe += f"-{len(found) + 1}"
        found[safe.lower()] = safe
    return list(found.values())


def write_folder(study: Study, folder: Path, units: UnitSystem) -> tuple[int, int]:
    """Returns how many figures and tables it wrote."""
    figures, tables, paragraph = all_figures(study, units), sheets(study, units), methods(study, units)
    make_folder(folder)
    for name, ordered in zip(file_names(each.figure.key for each in figures), figures, strict=True):
        write_figure(study, ordered, units, [folder / f"figure-{name}{ending}" for ending in FIGURES])
    for name, sheet in zip(file_names(tables), tables.values(), strict=True):
        with creating(study, folder / f"table-{name}.tex") as file:
            file.write(as_latex(sheet).encode())
        with creating(study, folder / f"table-{name}.csv") as file:
            write_grid_csv(file, as_grid(sheet), bom=True)
        with creating(study, folder / f"table-{name}.xlsx") as file:
            write_grid(file, as_grid(sheet), shortened(sheet.caption, 200), study.simulated)
    with creating(study, folder / "methods.txt") as file:
        file.write(paragraph.encode() + b"\n")
    return len(figures), len(tables)


def write_record(study: Study, path: Path, units: UnitSystem, paper: Paper = "a4") -> None:
    if path.suffix.lower() not in RECORDS:
        raise InputError(f"{path}: a record's name must end in .html or .pdf.")
    document = _record(study, units)
    with creating(study, path) as file:
        write_document(document, file, path.suffix.lower(), paper)
    study.warnings += document.warnings


def _record(study: Study, units: UnitSystem) -> Document:
    figures, tables = all_figures(study, units), sheets(study, units)
    subtitle = shortened(" · ".join(map(study.label, study.file.series)), 160)
    document = Document(
        "study", "Study", shortened(study.file.name, 160), subtitle, software(), study.simulated, units
    )
    document.chapter("Methods")
    if study.warnings:
        document.say("\n".join(study.warnings), style="warning")
    document.say(typeset_methods(study, units))
    counts = Counter(
        (row.series, row.source, row.batch.about.title, row.batch.about.revision) for row in study.all.rows
    )
    rows = (
        (study.label(name), str(n), title, str(revision or ""), str(count))
        for (name, n, title, revision), count in counts.items()
    )
    document.table(
        "Where the points come from.", ("Series", "Source", "Of", "Revision", "Points"), rows, (3, 4)
    )
    if figures:
        document.chapter("Figures")
    for name, (figure, table) in zip(file_names(each.figure.key for each in figures), figures, strict=True):
        remarks = " A band is a fit's 95 % interval." * any(each.band for each in figure.curves)
        wide = table.width / _INCH > 1.3 * images.NARROW
        said = f". {figure.caption}".rstrip()
        caption = join(
            notation(figure.title), said if figure.key in study.file.figures else notation(said), remarks
        )
        document.picture(name, caption, partial(chart, figure, units, wide), wide=wide)
    document.chapter("Tables")
    for sheet in tables.values():
        _add_sheet(document, sheet)
    flagged = ((str(row), "\n".join(row.entry.flags)) for row in study.all.included().rows if row.entry.flags)
    document.table("The points that have flags.", ("Point", "Flags"), flagged)
    document.chapter("Files")
    if study.fits:
        document.heading("The fits, as correlations for a rig file")
        document.listing("\n".join(as_correlation(study, name) for name in study.fits))
    document.heading("The study file")
    document.listing(without_secrets(study.text))
    return document


def _add_sheet(document: Document, sheet: Sheet) -> None:
    headings = [join(each.heading, f"\n[{each.unit}]" if each.unit else "") for each in sheet.columns]
    cells = (aligned(each.shown()) if each.intervals else each.shown() for each in sheet.columns)
    numeric = [place for place, each in enumerate(sheet.columns) if each.intervals is not None]
    document.table(sheet.caption, headings, zip(*cells, strict=True), numeric)
