"""From a rig file's text to a Rig, with every fault in it reported at once."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from daq.errors import FileProblems, Problem
from daq.files import Key, parse_toml, read_text, suggest, validate
from daq.rig.channels import Channel, ChannelTable
from daq.rig.checks import check_channels, check_outputs, check_wiring, resolve_limits
from daq.rig.groups import MOST_CHANNELS, expand_group
from daq.rig.limits import LimitTable
from daq.rig.model import Instrument, InstrumentTable, NoticesTable, Rig, ScanTable
from daq.rig.outputs import Output, OutputTable
from instruments.errors import SetupError
from instruments.registry import DriverSpec, driver_class
from reduction.sections import SECTIONS, Options, Section
from reduction.units import Table

_Wired = TypeVar("_Wired", Channel, Output)


class RigFile(Table):
    """The top level of a rig file."""

    name: str = "Unnamed rig"
    """Shown on every record. Stored calibrations belong to the rig of this name."""
    scan: ScanTable = ScanTable()
    """How often the instruments are read."""
    section: dict[str, Any] | None = None
    """The test section. With none, the rig only logs."""
    reduction: dict[str, Any] = {}  # noqa: RUF012
    """Choices among the reports' methods."""
    instruments: dict[str, dict[str, Any]] = {}  # noqa: RUF012
    """A table for each instrument."""
    channels: dict[str, dict[str, Any]] = {}  # noqa: RUF012
    """A table for each channel."""
    groups: list[dict[str, Any]] = []  # noqa: RUF012
    """Like channels, many to a table."""
    outputs: dict[str, dict[str, Any]] = {}  # noqa: RUF012
    """A table for each heater, valve or fan."""
    limits: dict[str, LimitTable] = {}  # noqa: RUF012
    """A table for each limit."""
    notices: NoticesTable = NoticesTable()
    """Where to send word of a trip, a finish or a needed hand."""
    simulation: dict[str, Any] = {}  # noqa: RUF012
    """Facts about the rig that only its twin needs."""


def load_rig(path: str | Path) -> Rig:
    """Read and validate a rig file. Raises InputError, naming each key that is wrong."""
    return parse_rig(read_text(path), str(path))


def parse_rig(text: str, source: str = "rig file") -> Rig:
    problems: list[Problem] = []
    file = validate(RigFile, parse_toml(text, source), (), problems)
    rig = _Builder(file, problems).build(text, source) if file else None
    if rig and file:
        problems += check_channels(rig)
    if rig and file and not problems:
        rig = dataclasses.replace(rig, limits=resolve_limits(rig, file.limits, problems))
    if rig and not problems:
        problems += check_outputs(rig) + check_wiring(rig)
    if problems or not rig:
        raise FileProblems(source, _distinct(problems))
    return rig


def _distinct(problems: list[Problem]) -> list[Problem]:
    return list(dict.fromkeys(problems))[:30]


class _Builder:
    def __init__(self, file: RigFile, problems: list[Problem]) -> None:
        self._file = file
        self._problems = problems
        self._instruments: dict[str, Instrument] = {}

    def build(self, text: str, source: str) -> Rig | None:
        file = self._file
        section = self._section(file.section) if file.section is not None else None
        options = validate(Options, file.reduction, ("reduction",), self._problems)
        for name, table in file.instruments.items():
            self._instrument(name, table)
        channels = {
            name: self._wired(Channel, ChannelTable, name, table, key)
            for name, (key, table) in self._channel_tables().items()
        }
        outputs = {
            name: self._wired(Output, OutputTable, name, table, ("outputs", name))
            for name, table in file.outputs.items()
        }
        if self._problems or options is None:
            return None
        return Rig(
            name=file.name,
            text=text,
            source=source,
            section=section,
            options=options,
            channels={name: channel for name, channel in channels.items() if channel},
            instruments=self._instruments,
            outputs={name: output for name, output in outputs.items() if output},
            limits={},
            scan=file.scan,
            notices=file.notices,
            simulation=file.simulation,
        )

    def _section(self, table: dict[str, Any]) -> Section | None:
        kind = table.get("kind")
        if isinstance(kind, str) and kind in SECTIONS:
            return validate(SECTIONS[kind], table, ("section",), self._problems)
        fault = "this key is needed" if kind is None else f"unknown kind {kind!r}"
        self._problems.append(Problem(("section", "kind"), f"{fault}; {suggest(str(kind), SECTIONS)}"))
        return None

    def _instrument(self, name: str, table: dict[str, Any]) -> None:
        key = ("instruments", name)
        own, rest = _split(table, InstrumentTable)
        if not (checked := validate(InstrumentTable, own, key, self._problems)):
            return
        try:
            driver = driver_class(checked.driver)
        except SetupError as error:
            self._problems.append(Problem((*key, "driver"), str(error)))
            return
        settings = validate(driver.Settings, rest, key, self._problems, InstrumentTable.model_fields)
        spec = DriverSpec(checked.driver, settings, {}, {})
        self._instruments[name] = Instrument(name, checked.shared_uncertainty, spec)

    def _channel_tables(self) -> dict[str, tuple[Key, dict[str, Any]]]:
        tables: dict[str, tuple[Key, dict[str, Any]]] = {
            name: (("channels", name), table) for name, table in self._file.channels.items()
        }
        for index, group in enumerate(self._file.groups):
            for name, table in expand_group(group, index, self._problems).items():
                if name in tables:
                    self._problems.append(Problem(("groups", index), f"there is already a channel {name}"))
                tables[name] = (("groups", index), table)
            if len(tables) > MOST_CHANNELS:
                break
        if not 0 < len(tables) <= MOST_CHANNELS:
            if not self._problems:
                self._problems.append(Problem(("channels",), f"a rig has from 1 to {MOST_CHANNELS} channels"))
            return {}
        return tables

    def _wired(
        self, model: type[_Wired], keys: type[BaseModel], name: str, table: dict[str, Any], key: Key
    ) -> _Wired | None:
        """A channel or an output: its own keys, and the rest by its driver's model."""
        own, wiring = _split(table, keys)
        wired_to = own.get("instrument")
        if wired_to is None or not isinstance(wired_to, str):
            validate(keys, table, key, self._problems)
        elif wired_to not in self._file.instruments:
            message = f"there is no instrument {wired_to!r}; {suggest(wired_to, self._file.instruments)}"
            self._problems.append(Problem((*key, "instrument"), message))
        elif instrument := self._instruments.get(wired_to):
            driver, spec = driver_class(instrument.driver), instrument.spec
            wiring_keys, wired = (
                (driver.Input, spec.inputs) if model is Channel else (driver.Output, spec.outputs)
            )
            assert isinstance(wired, dict)
            wired[name] = validate(wiring_keys, wiring, key, self._problems, keys.model_fields)
        found: list[Problem] = []
        built = validate(model, {**own, "name": name, "wiring": wiring}, key, found)
        # A key that is misspelt also looks absent to the checks across keys.
        misspelt = any(known.key[:2] == key and "unknown key" in known.message for known in self._problems)
        self._problems += [problem for problem in found if not (misspelt and problem.key == key)]
        return built


def _split(table: Mapping[str, Any], model: type[BaseModel]) -> tuple[dict[str, Any], dict[str, Any]]:
    own = {key: value for key, value in table.items() if key in model.model_fields}
    return own, {key: value for key, value in table.items() if key not in own}
