"""What commissioning found. It is stored with the calibrations, so that later runs of the rig cite it."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from daq.records import Calibration
from procedures.commissioning import ITEM
from reduction.units.message import Message, message

Result = Literal["passed", "failed", "skipped"]


class Item(NamedTuple):
    check: str
    result: Result
    found: Message

    def told(self) -> Message:
        template = "{check}: {result}. {found}"
        return message(ITEM, template, check=self.check, result=self.result, found=self.found)


def verdict(items: Sequence[Item]) -> Message:
    passed, failed, skipped = (
        tuple(dict.fromkeys(item.check for item in items if item.result == result))
        for result in ("passed", "failed", "skipped")
    )
    if failed:
        return message("commissioning_failed", "Commissioning failed: {failed}", failed=failed)
    if skipped:
        template = "Commissioning is incomplete: {passed} checks passed, and these were skipped: {skipped}"
        return message("commissioning_incomplete", template, passed=len(passed), skipped=skipped)
    return message("commissioning_passed", "Commissioning passed all {passed} checks", passed=len(passed))


def as_record(items: Sequence[Item], rig: str, utc: float, operator: str) -> Calibration:
    rows = [
        {"check": item.check, "result": item.result, "code": item.found.code, "found": item.found.text()}
        for item in items
    ]
    said = verdict(items)
    data = {
        "result": said.code.partition("_")[2],
        "verdict": said.text(),
        "operator": operator,
        "items": rows,
    }
    return Calibration("commissioning", rig, utc, data)
