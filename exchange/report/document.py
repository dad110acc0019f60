"""What a record says, in order. The HTML page and the PDF are both made from this and nothing else."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from common.display import UnitSystem
from common.text import Text, bold, join, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SIMULATED = "SIMULATED"


@dataclass(frozen=True)
class Heading:
    text: str
    number: str = ""
    """A chapter has one; a heading within a chapter has none."""


@dataclass(frozen=True)
class Paragraph:
    text: Text
    style: Literal["body", "note", "warning"] = "body"


@dataclass(frozen=True)
class Table:
    """With no headings, it is a list of names and what they are."""

    caption: Text
    headings: Sequence[Text]
    rows: Sequence[Sequence[Text]]
    numeric: Collection[int] = ()
    """Columns that are set flush right and never wrap."""
    muted: Collection[int] = ()
    """Rows that are set in grey."""


@dataclass(frozen=True)
class Picture:
    name: str
    """Part of its file's name."""
    caption: Text
    draw: Callable[[], "Figure"]
    wide: bool = False
    narrow: Callable[[], "Figure"] | None = None
    """Draws a wide one for a phone."""


@dataclass(frozen=True)
class PictureRow:
    """One wide picture, or one or two narrow ones."""

    pictures: tuple[Picture, ...]


@dataclass(frozen=True)
class Listing:
    text: str


Block = Heading | Paragraph | Table | PictureRow | Listing


@dataclass
class Document:
    """It numbers chapters, tables and figures as they are added."""

    name: str
    """The start of its figures' file names, such as "run-3"."""
    kind: str
    title: str
    subtitle: str
    footer: str
    simulated: bool
    units: UnitSystem
    blocks: list[Block] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """What the writing could not do."""
    _tables: int = 0

    @property
    def chapters(self) -> list[Heading]:
        return [block for block in self.blocks if isinstance(block, Heading) and block.number]

    def texts(self) -> Iterator[str]:
        """All that it says, but for the lettering of its figures."""
        yield from (self.title, self.subtitle)
        for block in self.blocks:
            if isinstance(block, Table):
                rows = (block.caption,), block.headings, *block.rows
                yield from (plain(cell) for row in rows for cell in row)
            elif isinstance(block, PictureRow):
                yield from (plain(picture.caption) for picture in block.pictures)
            else:
                yield plain(block.text)

    def chapter(self, text: str) -> None:
        self.blocks.append(Heading(text, str(len(self.chapters) + 1)))

    def heading(self, text: str) -> None:
        self.blocks.append(Heading(text))

    def say(self, *parts: Text, style: Literal["body", "note", "warning"] = "body") -> None:
        self.blocks.append(Paragraph(join(*parts), style))

    def listing(self, text: str) -> None:
        self.blocks.append(Listing(text))

    def facts(self, facts: Iterable[tuple[Text, Text]]) -> None:
        """Those that are empty are left out."""
        if rows := [fact for fact in facts if fact[1]]:
            self.blocks.append(Table("", (), rows))

    def table(
        self,
        caption: Text,
        headings: Sequence[Text],
        rows: Iterable[Sequence[Text]],
        numeric: Collection[int] = (),
        muted: Collection[int] = (),
    ) -> None:
        """Columns that are blank throughout are left out, and so is a table with no rows."""
        cells = list(rows)
        kept = [column for column in range(len(headings)) if any(plain(row[column]) for row in cells)]
        if kept:
            self._tables += 1
            self.blocks.append(
                Table(
                    join(bold(f"Table {self._tables}. "), caption),
                    [headings[column] for column in kept],
                    [[row[column] for column in kept] for row in cells],
                    {place for place, column in enumerate(kept) if column in numeric},
                    set(muted),
                )
            )

    def picture(
        self,
        name: str,
        caption: Text,
        draw: Callable[[], "Figure"],
        *,
        wide: bool = False,
        narrow: Callable[[], "Figure"] | None = None,
    ) -> None:
        picture = Picture(name, join(bold(f"Figure {len(self.pictures) + 1}. "), caption), draw, wide, narrow)
        self.pictures.append(picture)
        last = self.blocks[-1] if self.blocks else None
        if not wide and isinstance(last, PictureRow) and [each.wide for each in last.pictures] == [False]:
            self.blocks[-1] = PictureRow((*last.pictures, picture))
        else:
            self.blocks.append(PictureRow((picture,)))
