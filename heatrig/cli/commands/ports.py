"""heatrig ports: list the serial ports and VISA resources on this computer."""

import argparse
import json

from heatrig.cli.printing import print_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", choices=("table", "json"), default="table", help="default: table")
    parser.add_argument(
        "--visa-library", metavar="LIBRARY", help="@ivi, @py or a path (default: as pyvisa chooses)"
    )


def run(args: argparse.Namespace) -> int:
    from instruments.links.listing import serial_ports, visa_resources

    instruments, notes = visa_resources(args.visa_library)
    ports = serial_ports() + instruments
    if args.format == "json":
        print(json.dumps({"ports": [port._asdict() for port in ports], "notes": notes}, indent=1))
        return 0
    if ports:
        print_table(["Resource", "Kind", "Description", "Name that outlasts a replug"], ports)
    else:
        print("No serial port or instrument was found on this computer.")
    for note in notes:
        print(note)
    print(
        'The network is not searched. Read the address off the instrument: "TCPIP::<address>::5025::SOCKET".'
    )
    return 0
