"""How near the point is to steady, and what is holding it."""

from daq.equilibrium import Condition, Settling
from gui import formats
from gui.preferences import Preferences
from gui.run.session import Session, Snapshot
from gui.tables import Row, TextTable
from gui.theme import Tone
from gui.widgets import Card, ElidedLabel
from reduction.units import difference_of


class EquilibriumCard(Card):
    def __init__(self, preferences: Preferences, session: Session) -> None:
        headings = ("", ">Now", ">Will end at (95 %)", "", ">To go")
        self.table = TextTable(preferences, headings, empty="Watched once the set-points are reached")
        super().__init__("Equilibrium", self.table)
        self._preferences, self._session = preferences, session
        self.verdict = ElidedLabel()
        self.header.takeAt(1)
        self.header.addSpacing(8)
        self.header.addWidget(self.verdict, 1)

    def refresh(self, snapshot: Snapshot | None) -> None:
        settling = snapshot.settling if snapshot else None
        self.verdict.say(*self._verdict(settling))
        self.table.set_rows(
            [self._row(each, settling.holding) for each in settling.conditions] if settling else []
        )

    def _verdict(self, settling: Settling | None) -> tuple[str, Tone]:
        if settling is None:
            return "", "muted"
        if self._session.state == "ended":
            return (
                f"Point {self._session.points[-1].number} was {'' if settling.steady else 'not '}steady",
                "muted",
            )
        if settling.steady or not settling.holding:
            return "Steady", "good"
        return f"Waiting for {settling.holding}" + (
            f", {formats.duration(settling.eta)}" if settling.eta else ""
        ), "accent"

    def _row(self, condition: Condition, holding: str) -> Row:
        unit = self._preferences.display(condition.dimension)
        now, final = (
            None if each is None else unit.to_user(each) for each in (condition.value, condition.final)
        )
        spread = None
        if condition.low is not None and condition.high is not None:
            spread = (condition.high - condition.low) / 2 / unit.scale
        # Decimals go by the size of the value alone, so that the columns keep their width.
        decimals = 2 if condition.dimension == "ratio" else formats.decimals(now or final or 1.0, 4)
        end = "" if final is None else formats.fixed(final, decimals)
        if end and spread is not None:
            end += f" ± {formats.fixed(max(spread, 10.0**-decimals), decimals)}"
        to_go = "steady" if condition.steady else formats.duration(condition.eta)
        tolerance = self._preferences.format(condition.tolerance, difference_of(condition.dimension), 2)
        return Row(
            (
                condition.name,
                formats.UNKNOWN if now is None else formats.fixed(now, decimals),
                end,
                unit.label,
                to_go,
            ),
            "accent" if condition.name == holding else "muted" if condition.steady else "plain",
            f"{condition.name}: the tolerance is {tolerance}",
        )
