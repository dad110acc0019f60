"""heatrig drivers: list the instrument drivers, or one driver's rig-file keys."""

import argparse
import json
from typing import Any

from daq.errors import InputError
from heatrig.cli.printing import print_table

_TABLES = {"settings": "[instruments.NAME]", "inputs": "a channel", "outputs": "an output"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="show this driver's keys")
    parser.add_argument("--format", choices=("table", "json"), default="table", help="default: table")


def run(args: argparse.Namespace) -> int:
    from instruments.registry import driver_names

    drivers = [_describe(name) for name in ([args.name] if args.name else driver_names())]
    if args.name and drivers[0]["error"]:
        raise InputError(drivers[0]["error"])
    if args.format == "json":
        print(json.dumps(drivers, indent=1))
    elif args.name:
        _print_keys(drivers[0])
    else:
        print_table(["Driver", "Instrument"], [[d["name"], d["error"] or d["summary"]] for d in drivers])
        print("`heatrig drivers NAME` shows a driver's keys.")
    return 0


def _describe(name: str) -> dict[str, Any]:
    from instruments.errors import SetupError
    from instruments.registry import driver_class

    try:
        driver = driver_class(name)
    except SetupError as error:
        # One broken plug-in must not hide the other drivers.
        return {"name": name, "error": str(error)}
    return {
        "name": name,
        "error": None,
        "summary": (driver.__doc__ or "").strip().partition("\n")[0],
        "watchdog": driver.has_watchdog,
        "settings": _keys(driver.Settings),
        "inputs": _keys(driver.Input) if driver.has_inputs else None,
        "outputs": _keys(driver.Output) if driver.has_outputs else None,
    }


def _keys(model: Any) -> list[dict[str, Any]]:
    keys = []
    for key, schema in model.model_json_schema().get("properties", {}).items():
        inner = schema.get("anyOf", [schema])[0]
        default = schema.get("default")
        keys.append(
            {
                "key": key,
                "required": "default" not in schema,
                "default": f"{default:g} {inner['unit']}" if default and "unit" in inner else default,
                "choices": inner.get("enum"),
                "meaning": schema.get("description", ""),
            }
        )
    return keys


def _print_keys(driver: dict[str, Any]) -> None:
    print(f"{driver['name']}: {driver['summary']}")
    for part, place in _TABLES.items():
        if driver[part] == []:
            print(f"\nIn {place}: no key but `instrument`.")
        elif driver[part]:
            print(f"\nIn {place}:")
            print_table(["Key", "Default", "Meaning"], [_row(key) for key in driver[part]])


def _row(key: dict[str, Any]) -> list[str]:
    default = "" if key["default"] is None else json.dumps(key["default"])
    choices = f" One of {', '.join(map(json.dumps, key['choices']))}." if key["choices"] else ""
    return [key["key"], "(needed)" if key["required"] else default, key["meaning"] + choices]
