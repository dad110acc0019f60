"""The document as one HTML page, which needs no other file and runs no script."""

from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from common.text import plain, spans
from exchange.report.document import SIMULATED, Document, Picture
from exchange.report.figures.images import inline_svg


def as_html(document: Document) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "spans": spans,
        "plain": plain,
        "kind": lambda block: type(block).__name__,
        "svg": lambda picture: Markup(inline_svg(picture, document.simulated)),
        "narrow": lambda picture: Picture(f"{picture.name}-narrow", "", picture.narrow),
    }
    template = files(__package__).joinpath("webpage.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(template).render(document=document, mark=SIMULATED)
