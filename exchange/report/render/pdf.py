"""The document as a PDF, which Typst lays out from pdf.typ. It goes there as data, and never as markup."""

import json
from importlib.resources import files
from typing import Any, BinaryIO

import typst

from common.text import shortened, spans
from exchange.report import fonts
from exchange.report.document import SIMULATED, Block, Document, PictureRow, Table
from exchange.report.figures.images import NARROW, WIDE, inline_svg


def write_pdf(document: Document, file: BinaryIO, paper: str = "a4") -> None:
    characters = "".join(dict.fromkeys(" ".join(document.texts()).replace("\n", " ")))
    record = {
        "name": shortened(f"{document.kind}: {document.title}", 90),
        **{part: spans(getattr(document, part)) for part in ("kind", "title", "subtitle", "footer")},
        "mark": SIMULATED if document.simulated else "",
        "paper": "us-letter" if paper == "letter" else paper,
        "inches": WIDE,
        "fonts": fonts.families(characters),
        "blocks": [_data(block, document) | {"kind": type(block).__name__} for block in document.blocks],
    }
    template = files(__package__).joinpath("pdf.typ").read_bytes()
    installed, inputs = typst.Fonts(font_paths=[fonts.BUNDLED]), {"record": json.dumps(record)}
    file.write(typst.compile(template, font_paths=installed, sys_inputs=inputs, pdf_tags=False))
    if missing := "".join(each for each in characters if not fonts.family_with(each)):
        document.warnings.append(
            f"this computer has no font for these letters, so the PDF shows boxes: {shortened(missing, 20)}. "
            "Install one, or write the record as HTML"
        )


def _data(block: Block, document: Document) -> dict[str, Any]:
    if isinstance(block, Table):
        return {
            "caption": spans(block.caption),
            "headings": list(map(spans, block.headings)),
            "rows": [list(map(spans, row)) for row in block.rows],
            "numeric": list(block.numeric),
            "muted": list(block.muted),
        }
    if isinstance(block, PictureRow):
        return {
            "inches": WIDE if block.pictures[0].wide else NARROW,
            "images": [inline_svg(each, document.simulated) for each in block.pictures],
            "captions": [spans(each.caption) for each in block.pictures],
        }
    return vars(block) | {"text": spans(block.text)}
