"""What SCPI instruments share: an error queue that is the only sign of a refused command."""

import re
from typing import ClassVar

from instruments.errors import Refused
from instruments.text import Driver

_ERROR = re.compile(r"(?::[A-Za-z:]+ )?([+-]?[0-9]+)(?:\s*[, ]\s*\"?([ -~]*?)\"?)?")
_LONGEST_QUEUE = 64


class ScpiDriver(Driver):
    error_query: ClassVar[str] = "SYST:ERR?"
    hints: ClassVar[dict[int, str]] = {}
    """What to do about an error, by its code."""
    has_error_queue = True

    def handshake(self, disturbed: bool) -> str:
        self._has_old_errors = True
        return super().handshake(disturbed)

    def is_identity(self, reply: str) -> bool:
        # Where the rig file names the model, its identity need not have SCPI's commas.
        stated = getattr(self.settings, "model", None)
        if stated and stated.lower() in reply.lower():
            return True
        is_identity = super().is_identity(reply)
        if is_identity and stated:
            raise self.wrong_model(reply)
        return is_identity

    def command(self, *commands: str) -> None:
        """Send commands, raising Refused at the first that the instrument will not take."""
        for command in commands:
            if errors := self.attempt(command):
                said = "; ".join(f"{code} {text}".strip() for code, text in errors[:3])
                hint = self.hints.get(errors[0][0], "Check the rig file against the instrument's limits.")
                raise Refused(f"{self.port.resource} refused {command}: {said}. {hint}")

    def attempt(self, command: str) -> list[tuple[int, str]]:
        """Send a command that not every unit may know. Returns the errors that it caused."""
        self.get_in_step()
        if self._has_old_errors:
            self.errors()
        self.send(command)
        return self.errors()

    def send_urgently(self, command: str) -> None:
        super().send_urgently(command)
        self._has_old_errors = True

    def errors(self) -> list[tuple[int, str]]:
        """Empty the error queue. Oldest first."""
        found: list[tuple[int, str]] = []
        while self.has_error_queue and len(found) < _LONGEST_QUEUE:
            reply = self.query(self.error_query)
            if reply.strip('"').lower() == "no error":
                break
            if not (match := _ERROR.fullmatch(reply)):
                raise self.bad_reply(reply, f"an answer to {self.error_query}")
            if int(match[1]) == 0:
                break
            found.append((int(match[1]), match[2] or ""))
        self._has_old_errors = False
        return found

    def query_switch(self, command: str) -> bool:
        reply = self.query(command)
        word = reply.upper().lstrip("+")
        if word not in ("0", "1", "OFF", "ON"):
            raise self.bad_reply(reply, f"ON or OFF in answer to {command}")
        return word in ("1", "ON")
