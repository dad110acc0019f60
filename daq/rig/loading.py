"""From a rig file's text to a Rig, with every fault in it reported at once."""

import dataclasses
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from common.file_tables import Table
from common.plug_ins import PlugInError
from common.units import UnitError, linear, split_quantity
from daq.errors import FileProblems, Problem
from daq.paths import home
from daq.records import CALIBRATED
from daq.rig.channels import Channel, ChannelTable
from daq.rig.checks import (
    boiling_limit,
    check_channels,
    check_for_new_runs,
    check_outputs,
    check_protection,
    check_signals,
    resolve_limits,
)
from daq.rig.formulas import check_formulas, with_differences
from daq.rig.groups import MOST_CHANNELS, expand_group
from daq.rig.limits import LimitTable
from daq.rig.model import Instrument, InstrumentTable, NoticesTable, Rig, ScanTable
from daq.rig.outputs import Output, OutputTable
from daq.rig.toml import Key, parse_toml, read_text, suggest, validate
from instruments.clock import VirtualClock
from instruments.driver import BaseDriver
from instruments.errors import SetupError
from instruments.registry import DriverSpec, build_drivers, driver_class
from reduction.analysis.own_results import CorrelationTable, FormulaError, ResultTable
from reduction.properties.air import AIR
from reduction.properties.choice import FluidTable
from reduction.properties.fluids import Fluid
from reduction.sections import SECTIONS, Options, Section
from reduction.sections.base import SensorError

_MOST_PROBLEMS = 30
_Wired = TypeVar("_Wired", Channel, Output)


class RigFile(Table):
    """The top level of a rig file."""

    name: str = "Unnamed rig"
    """Shown on every record. Stored calibrations belong to the rig of this name."""
    hide_results: bool = False
    """For a class: the window, the terminal and the web page show readings only. Results are stored."""
    scan: ScanTable = ScanTable()
    """How often the instruments are read."""
    fluid: FluidTable = FluidTable()
    """What flows: air, unless this says otherwise."""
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
    results: dict[str, ResultTable] = {}  # noqa: RUF012
    """A table for each result of your own."""
    correlations: dict[str, CorrelationTable] = {}  # noqa: RUF012
    """A table for each correlation of your own."""
    notices: NoticesTable = NoticesTable()
    """Where to send word of a trip, a finish or an operator prompt."""
    simulation: dict[str, Any] = {}  # noqa: RUF012
    """Facts about the rig that only its simulated rig needs."""


def load_rig(path: str | Path) -> Rig:
    """Read and validate a rig file. Raises InputError, naming each key that is wrong."""
    return parse_rig(read_text(path), str(path), is_new=True)


def parse_rig(text: str, source: str = "rig file", *, is_new: bool = False) -> Rig:
    """Some checks are only for a file that `is_new`: a stored run's must always open."""
    problems: list[Problem] = []
    document = parse_toml(text, source)
    if "steps" in document and not document.keys() & {"channels", "groups"}:
        fault = "this is a plan, where a rig file is needed; the rig comes first, then the plan"
        raise FileProblems(source, [Problem((), fault)])
    file = _top_level(document, problems)
    rig = _Builder(file, problems).build(text, source) if file else None
    if rig and is_new and not problems:
        problems += [*check_formulas(rig), *check_for_new_runs(rig)]
    if problems or not rig:
        distinct = list(dict.fromkeys(problems))
        if (more := len(distinct) - _MOST_PROBLEMS) > 0:
            distinct[_MOST_PROBLEMS:] = [Problem((), f"and {more} more")]
        raise FileProblems(source, distinct)
    return rig


def _top_level(document: dict[str, Any], problems: list[Problem]) -> RigFile | None:
    """A faulty part that no other part rests on is left out, so that the others' faults are found too."""
    file = validate(RigFile, document, (), problems)
    for name, *inside in {problem.key[:2] for problem in problems}:
        if name == "limits" and inside:
            del document["limits"][inside[0]]
        elif name in ("name", "scan", "notices", "limits"):
            document.pop(str(name), None)
    return file or validate(RigFile, document, (), [])


class _Builder:
    """Leaves out whatever is faulty, and checks the rest without blaming it for what is left out."""

    def __init__(self, file: RigFile, problems: list[Problem]) -> None:
        self._file = file
        self._problems = problems
        self._instruments: dict[str, Instrument] = {}
        self._kinds: dict[str, type[BaseDriver]] = {}
        self._knows_every_name = True

    def build(self, text: str, source: str) -> Rig:
        file, problems = self._file, self._problems
        section = self._section(file.section) if file.section is not None else None
        options = validate(Options, file.reduction, ("reduction",), problems)
        problems[:] = [_in_wrong_table(problem) or problem for problem in problems]
        fluid = self._fluid(options)
        for name, table in file.instruments.items():
            self._instrument(name, table)
        tables = self._channel_tables()
        channels = {
            name: self._wired(Channel, ChannelTable, name, table, key)
            for name, (key, table) in tables.items()
        }
        outputs = {
            name: self._wired(Output, OutputTable, name, _by_mass(table, fluid or AIR), ("outputs", name))
            for name, table in file.outputs.items()
        }
        drivers = self._drivers()
        rig = Rig(
            name=file.name,
            text=text,
            source=source,
            section=section,
            options=options or Options(),
            channels={name: _with_unit(channel, drivers) for name, channel in channels.items() if channel},
            instruments=self._instruments,
            outputs={name: _as_driven(output, drivers) for name, output in outputs.items() if output},
            limits={},
            scan=file.scan,
            notices=file.notices,
            simulation=file.simulation,
            fluid=fluid or AIR,
            fluid_table=file.fluid,
            results=file.results,
            correlations=file.correlations,
            hide_results=file.hide_results,
        )
        if not (tables and fluid and self._knows_every_name):
            return rig
        rig = with_differences(rig)
        faulty = channels.keys() - rig.channels.keys()
        problems += _by_group(check_channels(rig, faulty), {name: key for name, (key, _) in tables.items()})
        problems += [*check_outputs(rig, faulty), *check_signals(rig, drivers)]
        return self._with_limits(rig)

    def _with_limits(self, rig: Rig) -> Rig:
        problems, results = self._problems, None
        if not any(problem.key[0] in ("section", "channels", "groups") for problem in problems):
            try:
                results = rig.reducer().results
            except SensorError as error:
                problems.append(Problem.saying(("channels", error.sensor, error.key), error.problem))
            except FormulaError as error:
                problems.append(Problem(error.key, error.problem))
            except ValueError as error:
                problems.append(Problem(("channels",), str(error)))
        limits = resolve_limits(rig, self._file.limits, results, problems)
        rig = dataclasses.replace(rig, limits=limits)
        if len(limits) == len(self._file.limits) and not any(each.key[0] == "limits" for each in problems):
            problems += check_protection(rig)
        return dataclasses.replace(rig, limits=limits | boiling_limit(rig, results or {}))

    def _fluid(self, options: Options | None) -> Fluid | None:
        try:
            fluid = self._file.fluid.build(_fluid_cache)
        except ValueError as error:
            self._problems.append(Problem(("fluid", "name"), str(error)))
            return None
        if options and options.air != "modern" and not fluid.is_air:
            self._problems.append(Problem(("reduction", "air"), f"it does not apply to {fluid.noun}"))
        return fluid

    def _drivers(self) -> dict[str, BaseDriver]:
        faults: dict[str, str] = {}
        specs = {name: instrument.spec for name, instrument in self._instruments.items()}
        drivers = build_drivers(specs, VirtualClock(), faults=faults)
        self._problems += [Problem(("instruments", name), fault) for name, fault in faults.items()]
        return drivers

    def _section(self, table: dict[str, Any]) -> Section | None:
        kind = table.get("kind")
        if isinstance(kind, str) and kind in SECTIONS:
            try:
                return validate(SECTIONS[kind], table, ("section",), self._problems)
            except PlugInError as error:
                self._problems.append(Problem(("section", "kind"), str(error)))
                return None
        fault = "this key is needed" if kind is None else f"unknown kind {kind!r}"
        self._problems.append(Problem(("section", "kind"), f"{fault}; {suggest(str(kind), SECTIONS)}"))
        return None

    def _instrument(self, name: str, table: dict[str, Any]) -> None:
        key = ("instruments", name)
        if name == CALIBRATED:
            self._problems.append(Problem(key, "that name is reserved; choose another"))
        own, rest = _split(table, InstrumentTable)
        if not (checked := validate(InstrumentTable, own, key, self._problems)):
            return
        try:
            driver = driver_class(checked.driver)
        except SetupError as error:
            self._problems.append(Problem((*key, "driver"), str(error)))
            return
        settings = validate(driver.Settings, rest, key, self._problems, InstrumentTable.model_fields)
        self._kinds[name] = driver
        if settings is not None:
            spec = DriverSpec(checked.driver, settings, {}, {})
            self._instruments[name] = Instrument(name, checked.shared_uncertainty, spec)

    def _channel_tables(self) -> dict[str, tuple[Key, dict[str, Any]]]:
        tables: dict[str, tuple[Key, dict[str, Any]]] = {
            name: (("channels", name), table) for name, table in self._file.channels.items()
        }
        for index, group in enumerate(self._file.groups):
            members = expand_group(group, index, self._problems)
            self._knows_every_name &= bool(members)
            for name, table in members.items():
                if name in tables:
                    self._problems.append(Problem(("groups", index), f"there is already a channel {name}"))
                tables[name] = (("groups", index), table)
            if len(tables) > MOST_CHANNELS:
                break
        if not 0 < len(tables) <= MOST_CHANNELS:
            if self._knows_every_name:
                remedy = (
                    "leave some out" if tables else "add a [channels] table, or start from `heatrig init`"
                )
                fault = f"a rig has from 1 to {MOST_CHANNELS} channels; {remedy}"
                self._problems.append(Problem(("channels",), fault))
            return {}
        return tables

    def _wired(
        self, model: type[_Wired], keys: type[BaseModel], name: str, table: dict[str, Any], key: Key
    ) -> _Wired | None:
        """A channel or an output: its own keys, and the rest by its driver's model."""
        own, wiring = _split(table, keys)
        known = len(self._problems)
        wired_to = own.get("instrument")
        if wired_to is None and model is Channel and wiring.keys() == {"sensor"}:
            # A table's column has no driver, but its sensor's type still says what a class means.
            table = dict(own)
            own["sensor"] = str(wiring.pop("sensor"))
        if wired_to is None and wiring and self._is_wiring(wiring, model):
            message = f"this key is needed, as {next(iter(wiring))} is a key of an instrument's wiring"
            self._problems.append(Problem((*key, "instrument"), message))
            return None
        if not isinstance(wired_to, str):
            validate(keys, table, key, self._problems)
        elif wired_to not in self._file.instruments:
            message = f"there is no instrument {wired_to!r}; {suggest(wired_to, self._file.instruments)}"
            self._problems.append(Problem((*key, "instrument"), message))
        elif driver := self._kinds.get(wired_to):
            if not (driver.has_inputs if model is Channel else driver.has_outputs):
                message = f"{wired_to} has no {'inputs' if model is Channel else 'outputs'}"
                self._problems.append(Problem((*key, "instrument"), message))
                return None
            wiring_keys = driver.Input if model is Channel else driver.Output
            # A driver with such a key of its own, as to find a reading by its `label`, keeps it if it can.
            for shared in ("label", "accuracy", "full_scale", "resolution"):
                if shared in own.keys() & wiring_keys.model_fields and validate(
                    wiring_keys, wiring | {shared: own[shared]}, key, []
                ):
                    wiring[shared] = own.pop(shared)
            checked = validate(wiring_keys, wiring, key, self._problems, keys.model_fields)
            if checked is not None and (instrument := self._instruments.get(wired_to)):
                wired = instrument.spec.inputs if model is Channel else instrument.spec.outputs
                assert isinstance(wired, dict)
                wired[name] = checked
        # A key that is misspelt also looks absent to the checks across keys.
        misspelt = any(problem.code == "unknown_key" for problem in self._problems[known:])
        found: list[Problem] = []
        built = validate(model, {**own, "name": name, "wiring": wiring}, key, found)
        self._problems += [problem for problem in found if not (misspelt and problem.key == key)]
        return None if misspelt else built

    def _is_wiring(self, keys: Mapping[str, Any], model: type[_Wired]) -> bool:
        models = (kind.Input if model is Channel else kind.Output for kind in self._kinds.values())
        return any(keys.keys() <= {f.alias or n for n, f in each.model_fields.items()} for each in models)


def _fluid_cache() -> Path:
    return home("fluids")


def _in_wrong_table(problem: Problem) -> Problem | None:
    """[section] and [reduction] are easily taken for each other."""
    match problem.key:
        case ("section", name) if name in Options.model_fields:
            home = "reduction"
        case ("reduction", name) if any(name in kind.model_fields for kind in SECTIONS.built_in.values()):
            home = "section"
        case _:
            return None
    if problem.code != "unknown_key":
        return None
    return dataclasses.replace(problem, message=f"unknown key here; it belongs under [{home}]")


def _with_unit(channel: Channel, drivers: Mapping[str, BaseDriver]) -> Channel:
    driver = drivers.get(channel.instrument or "")
    if driver and channel.name in driver.inputs:
        # A plug-in may learn its units only on connecting.
        with suppress(AttributeError, LookupError):
            if (unit := driver.unit(channel.name)) or type(driver).unit is BaseDriver.unit:
                known = {
                    "instrument_unit": unit,
                    "instrument_accuracy": driver.published_accuracy(channel.name),
                    "sensor": getattr(driver.inputs[channel.name], "sensor", None),
                }
                return channel.model_copy(update=known)
    return channel


def _by_mass(output: dict[str, Any], fluid: Fluid) -> dict[str, Any]:
    """Pumps and blowers are rated by volume. As the key is rough, the density is that in the room."""
    with suppress(UnitError):
        number, unit = split_quantity(str(output.get("max_flow")))
        volume = number * linear(unit, "volume_flow")[0]
        return output | {"max_flow": f"{volume * fluid.room_density()} kg/s"}
    return output


def _as_driven(output: Output, drivers: Mapping[str, BaseDriver]) -> Output:
    driver = drivers.get(output.instrument or "")
    is_bare = driver and output.name in driver.outputs and not driver.output_unit(output.name)
    return output.model_copy(update={"takes_bare_numbers": True}) if is_bare else output


def _by_group(problems: list[Problem], written_at: Mapping[str, Key]) -> list[Problem]:
    """A fault that the channels of a group share is the group's."""
    moved = [each.at(*written_at[str(each.key[1])], *each.key[2:]) for each in problems]
    counts = Counter(moved)
    return [new if counts[new] > 1 else old for old, new in zip(problems, moved, strict=True)]


def _split(table: Mapping[str, Any], model: type[BaseModel]) -> tuple[dict[str, Any], dict[str, Any]]:
    own = {key: value for key, value in table.items() if key in model.model_fields}
    return own, {key: value for key, value in table.items() if key not in own}
