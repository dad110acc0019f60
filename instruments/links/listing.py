"""The ports on this computer. Nothing is sent to the network to find others."""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple


class LocalPort(NamedTuple):
    resource: str
    kind: str
    description: str = ""
    stable_name: str = ""
    """A resource for the same adapter that outlasts unplugging it, where there is one."""


def serial_ports(by_id: Path = Path("/dev/serial/by-id")) -> list[LocalPort]:
    from serial.tools.list_ports import comports

    links = {str(link.resolve()): str(link) for link in by_id.glob("*")}
    ports = []
    for port in sorted(comports()):
        by_number = f"hwgrep://SER={port.serial_number}" if (port.serial_number or "").isalnum() else ""
        description = "" if port.description == "n/a" else port.description
        ports.append(LocalPort(port.device, "serial", description, links.get(port.device, by_number)))
    return ports


def visa_resources() -> tuple[list[LocalPort], list[str]]:
    """USB and GPIB instruments, and why either could not be looked for.

    pyvisa's own `list_resources` broadcasts on every network, whatever it is asked for.
    """
    from pyvisa.constants import InterfaceType

    # Importing the backend registers its session classes.
    sessions = import_module("pyvisa_py.highlevel").Session

    found, notes = [], []
    for kind, interface, modules, needs in (
        ("USB", InterfaceType.usb, ["usb"], "pyusb and libusb"),
        ("GPIB", InterfaceType.gpib, ["gpib", "gpib_ctypes"], "linux-gpib or gpib-ctypes"),
    ):
        if not any(map(find_spec, modules)):
            notes.append(f"{kind} instruments were not looked for: that needs {needs}.")
            continue
        try:
            names = sessions.get_session_class(interface, "INSTR").list_resources()
            found += [LocalPort(name, kind) for name in names]
        except Exception as error:
            notes.append(f"{kind} instruments could not be listed: {' '.join(str(error).split())}")
    return found, notes
