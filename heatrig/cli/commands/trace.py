"""heatrig trace: record an instrument's exchanges for a bug report. It moves no output."""

import argparse
import platform
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from daq.errors import HeatrigError, InputError
from heatrig import __version__

_MOST_READS = 10_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("rig", metavar="RIG", help="the rig file")
    parser.add_argument("instrument", metavar="INSTRUMENT", help="an instrument's name in it")
    parser.add_argument("--reads", type=int, default=2, metavar="N", help="how often to read it (default: 2)")
    parser.add_argument("--out", type=Path, metavar="FILE", help="write the record to this new file too")
    parser.add_argument("--simulate", action="store_true", help="talk to the instrument's emulator")


def run(args: argparse.Namespace) -> int:
    from daq.acquisition.devices import build_devices
    from daq.acquisition.port_locks import claim
    from daq.rig import load_rig
    from instruments.clock import Clock, RealClock, VirtualClock
    from instruments.errors import InstrumentError
    from instruments.tracing import describe, exercise

    rig = load_rig(args.rig)
    if args.instrument not in rig.instruments:
        names = ", ".join(rig.instruments) or "none"
        raise InputError(f"{args.rig}: there is no instrument {args.instrument!r}; it has {names}")
    if not 0 <= args.reads <= _MOST_READS:
        raise InputError(f"--reads must be from 0 to {_MOST_READS}")
    clock: Clock = VirtualClock() if args.simulate else RealClock()
    with ExitStack() as held:
        if args.simulate:
            from heatrig.simulation import Simulation

            device = build_devices(rig, clock, Simulation(rig, clock).drivers())[args.instrument]
        else:
            device = build_devices(rig, clock)[args.instrument]
            held.enter_context(claim({device.name: device}))
        write = _writer(args.out, held)
        write(f"heatrig {__version__}, Python {platform.python_version()}, {platform.platform()}")
        write(
            f"{rig.instruments[device.name].driver}{' (emulated)' * args.simulate}: {device.driver.settings}"
        )
        for name, wiring in (device.driver.inputs | device.driver.outputs).items():
            write(f"  {name}: {wiring}")
        write(describe(rig.instruments[device.name].driver, device.driver))
        start = clock.now()

        def note(event: str) -> None:
            write(f"{clock.now() - start:8.3f} {event}")

        try:
            exercise(device.driver, args.reads, note)
        except InstrumentError as error:
            note(f"! {type(error).__name__}: {error}")
            raise HeatrigError(f"{device.name}: {error}") from error
        finally:
            device.driver.close()
    return 0


def _writer(path: Path | None, held: ExitStack) -> Callable[[str], None]:
    try:
        file = held.enter_context(path.open("x", encoding="utf-8", buffering=1)) if path else None
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}; give --out a new file in a folder that exists"
        ) from error

    def write(line: str) -> None:
        if file:
            print(line, file=file)
        print(line, flush=True)

    return write
