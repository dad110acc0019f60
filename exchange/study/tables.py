"""A study's tables, rounded by their intervals, and their LaTeX and plain forms."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from common.display import UnitSystem, display, format_number, interval_parts
from common.text import Text, notation, plain, spans
from exchange.export.columns import Field, Grid, header
from exchange.study.figures import described
from exchange.study.file import AxisTable, TableTable
from exchange.study.working import Selection, Study
from reduction.study.fitting import Fit

_LONGEST_FLOAT = 40
"""Rows that fit on a page. A longer table breaks across pages."""


class Column(NamedTuple):
    """Its cells are words, or numbers as people read them. `intervals` are those numbers' "± ..."."""

    heading: Text
    cells: Sequence[str]
    unit: str = ""
    intervals: Sequence[str] | None = None

    def shown(self) -> list[str]:
        ends = self.intervals or [""] * len(self.cells)
        return [f"{cell} {end}".rstrip() for cell, end in zip(self.cells, ends, strict=True)]


class Sheet(NamedTuple):
    caption: str
    columns: Sequence[Column]


def sheets(study: Study, units: UnitSystem) -> dict[str, Sheet]:
    """By name: the file's own tables, and then those that every study has."""
    found = {}
    for name, table in study.file.tables.items():
        with study.at("tables", name):
            found[name] = _of_points(study, table, units)
    usual = {}
    if study.fits:
        usual["fits"] = Sheet("The fits' parameters, with 95 % intervals.", _columns(_parameters(study), 2))
        usual["deviations"] = Sheet("How far the points lie from each fit.", _columns(_deviations(study), 1))
    for name, comparison in study.comparisons.items():
        about = study.file.comparisons[name]
        caption = f"Comparison {name}: against {about.against}, at equal {about.equal.replace('_', ' ')}."
        table = _table(about.series, caption, comparison.axis, comparison.of, f"ratio_{name}")
        usual[f"comparison-{name}"] = sheet = _of_points(study, table, units, needed=f"ratio_{name}")
        kept = np.isfinite(comparison.ratio.value) & [
            row.entry.excluded is None for row in comparison.selection.rows
        ]
        if (beyond := comparison.extrapolated[kept]).any():
            remarks = Column("Baseline", ["extrapolated" * each for each in beyond.tolist()])
            usual[f"comparison-{name}"] = sheet._replace(columns=[*sheet.columns, remarks])
    if study.transitions:
        usual["transitions"] = Sheet("Where transition starts and ends.", _columns(_transitions(study), 2))
    for name in study.file.series:
        own = study.series(name)
        section = own.section()
        keys = [key for key in (section.leading() if section else own.results()[:8]) if key in own.results()]
        keys = [key for key in keys if np.isfinite(own.points[key].value).any()] or own.results()[:1]
        usual[f"series-{name}"] = _of_points(
            study, _table((name,), f"The points of the series “{study.label(name)}”.", *keys), units
        )
    if left_out := [row for row in study.all.rows if row.entry.excluded is not None]:
        rows = (
            {
                "Series": study.label(row.series),
                "Source": row.batch.about.title,
                "Point": str(row.entry.point),
            }
            | {"Reason": row.entry.excluded or ""}
            for row in left_out
        )
        usual["left-out"] = Sheet("The points that are left out.", _columns(rows, 4))
    return found | {name: sheet for name, sheet in usual.items() if name not in found}


def _table(series: Sequence[str], caption: str, *columns: str) -> TableTable:
    return TableTable.model_validate({"series": list(series), "columns": columns, "caption": caption})


def _of_points(study: Study, table: TableTable, units: UnitSystem, needed: str | None = None) -> Sheet:
    chosen = study.select(table).meeting(table.where).included()
    chosen = chosen.take(np.isfinite(chosen.points[needed].value)) if needed else chosen
    rows = chosen.rows
    names = {
        "Series": [study.label(row.series) for row in rows],
        "Source": [str(row.source) for row in rows],
        "Run": [str(row.batch.about.run or "") for row in rows],
    }
    columns = [Column(heading, cells) for heading, cells in names.items() if len(set(cells)) > 1]
    columns.append(Column("Point", [str(row.entry.point) for row in rows]))
    columns += [_numbers(study, chosen, each, units) for each in table.columns]
    remarks = " ± is a 95 % interval." * any(any(each.intervals or ()) for each in columns)
    remarks += " The numbers are simulated." * any(batch.about.simulated for batch in chosen.batches())
    return Sheet(f"{table.caption}{remarks}".strip(), columns)


def _numbers(study: Study, chosen: Selection, table: AxisTable, units: UnitSystem) -> Column:
    about, found = described(study, table), chosen.formula(table.of)
    unit = display(about.dimension, units)
    pairs = list(
        map(interval_parts, unit.to_user(found.value).tolist(), (found.half_width / unit.scale).tolist())
    )
    return Column(
        notation(about.symbol), [each for each, _ in pairs], unit.label, [each for _, each in pairs]
    )


def _columns(rows: Iterator[dict[str, str]], words: int) -> list[Column]:
    """The first so many hold words, and the rest numbers."""
    listed = list(rows)
    return [
        Column(heading, [row[heading] for row in listed], "", None if place < words else [""] * len(listed))
        for place, heading in enumerate(listed[0])
    ]


def _parameters(study: Study) -> Iterator[dict[str, str]]:
    for name, fit in study.fits.items():
        for key, found in fit.parameters.items():
            ends = fit.interval(key) if found.parts else (None, None)
            remark = " (not settled)" if key in fit.unsettled else "" if found.parts else " (fixed)"
            yield {
                "Fit": name,
                "Parameter": key + remark,
                "Value": format_number(float(found.value), 5),
                "Low": format_number(ends[0]),
                "High": format_number(ends[1]),
                "Standard u": format_number(float(found.standard) or None, 2),
                "u of scatter": format_number(fit.random_part(key) or None, 2),
            }


def statistics(fit: Fit) -> dict[str, float]:
    """Each is a fraction."""
    return {
        "mean_deviation": float(np.abs(fit.deviations).mean()),
        "largest_deviation": float(fit.deviations[np.abs(fit.deviations).argmax()]),
        "within_5_percent": fit.share_within(0.05),
        "within_10_percent": fit.share_within(0.10),
    }


def _deviations(study: Study) -> Iterator[dict[str, str]]:
    headings = ("Mean size [%]", "Largest [%]", "% within ±5 %", "% within ±10 %")
    for name, fit in study.fits.items():
        cells = (format_number(round(100 * each, 2), 3) for each in statistics(fit).values())
        yield {"Fit": name, "Points": str(fit.points.count), **dict(zip(headings, cells, strict=True))}


def _transitions(study: Study) -> Iterator[dict[str, str]]:
    for name, bends in study.transitions.items():
        for which, bend in zip(("starts", "ends"), bends, strict=True):
            cells = (format_number(float(f"{each:.3g}")) for each in bend)
            what = {"Sweep": name, "Transition": f"{which} at {study.file.transitions[name].x}"}
            yield what | dict(zip(("Value", "95 % low", "95 % high"), cells, strict=True))


def as_grid(sheet: Sheet) -> Grid:
    """For a spreadsheet: numbers as numbers, and each interval in a column of its own."""

    def number(text: str) -> float | None:
        bare = text.removeprefix("± ").replace("\u202f", "").replace("−", "-")
        return float(bare) if bare[-1:].isdigit() else None

    grid = []
    for column in sheet.columns:
        name = plain(column.heading)
        if column.intervals is None:
            grid.append(Field(name, str, column.cells))
            continue
        grid.append(Field(header(name, column.unit), float, list(map(number, column.cells))))
        if any(column.intervals):
            grid.append(
                Field(header(f"{name} ± (95 %)", column.unit), float, list(map(number, column.intervals)))
            )
    return grid


def as_latex(sheet: Sheet) -> str:
    """It needs no package, but for longtable if it is long."""

    def line(cells: Sequence[Text]) -> str:
        # Braces keep a cell that starts with [ or * from being read as part of the \\ before it.
        return " & ".join(
            f"{{{_latex(cell)}}}" if place == 0 else _latex(cell) for place, cell in enumerate(cells)
        )

    columns = sheet.columns
    kinds = "".join("l" if each.intervals is None else "r" for each in columns)
    head = [line([each.heading for each in columns])]
    head += [line([f"[{each.unit}]" if each.unit else "" for each in columns])] * any(
        each.unit for each in columns
    )
    body = [line(row) + r" \\" for row in zip(*(each.shown() for each in columns), strict=True)]
    top, caption = (
        [r"\hline", *(each + r" \\" for each in head), r"\hline"],
        rf"\caption{{{_latex(sheet.caption)}}}",
    )
    if len(body) > _LONGEST_FLOAT:
        start = [r"% \usepackage{longtable}", rf"\begin{{longtable}}{{{kinds}}}", caption + r" \\"]
        lines = [*start, *top, r"\endfirsthead", *top, r"\endhead", *body, r"\hline", r"\end{longtable}"]
    else:
        start = [r"\begin{table}", r"\centering\small\setlength{\tabcolsep}{4pt}", caption + r"\smallskip"]
        lines = [
            *start,
            # One that is wider than the text then stands out into both margins, and not off the page.
            rf"\centerline{{\begin{{tabular}}{{{kinds}}}",
            *top,
            *body,
            r"\hline",
            r"\end{tabular}}",
            r"\end{table}",
        ]
    return "\n".join(lines) + "\n"


def _latex(text: Text) -> str:
    from pylatexenc.latexencode import unicode_to_latex

    marks = {"sub": r"\textsubscript{%s}", "sup": r"\textsuperscript{%s}"}
    return "".join(
        marks.get(span.style, "%s")
        % unicode_to_latex(span.text.replace("\n", " "), unknown_char_warning=False)
        .replace("\u202f", r"\,")
        .replace("|", r"\textbar{}")
        for span in spans(text)
    )
