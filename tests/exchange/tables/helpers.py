import datetime
import math


def names(table):
    return [column.name for column in table.columns]


def units(table):
    return [column.unit for column in table.columns]


def rows(table):
    """The values, with None for a bad reading."""
    return [[None if math.isnan(value) else value for value in row] for row in table.values.tolist()]


def began(table):
    moment = datetime.datetime.fromtimestamp(table.time[0], datetime.UTC)
    return moment.replace(tzinfo=None).isoformat(" ", "milliseconds").removesuffix(".000")


def said(table):
    return "\n".join(table.warnings)
