"""Connecting to a lab's PostgreSQL archive without ever showing its password."""

import re
from urllib.parse import parse_qsl, unquote

from sqlalchemy import URL, Connection, create_engine, func, inspect, select

from daq.errors import HeatrigError, InputError
from db.backend import Backend, Mode
from db.errors import StorageError
from db.packing import to_json
from db.schema import FORMAT_VERSION
from db.versions import OUR_TABLES, format_version, upgrade

_SPELLING = "postgresql://user@host:5432/database"
_SECRET_OPTIONS = ("password", "sslpassword")
# A dead link must end in an error, not in a wait of hours.
_CONNECTION_DEFAULTS = {
    "connect_timeout": "10",
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "client_encoding": "utf8",
    "application_name": "heatrig",
}
_ADDRESS = re.compile(
    r"postgres(?:ql)?(?:\+psycopg2?)?://"
    r"(?:(?P<user>[^:/?]*)(?::(?P<password>.*))?@)?"
    r"(?P<host>\[[\w:.%]*\]|[\w.%-]*)(?::(?P<port>\d{1,5}))?(?:/(?P<database>[^@]*))?",
    re.IGNORECASE | re.DOTALL,
)


def is_address(location: object) -> bool:
    """Whether this names a server, rightly or wrongly, and so must not be echoed as a file name."""
    return bool(
        re.search(r"^\s*[a-z][a-z0-9+]+:[/\\]|^\s*postgres.*:.*@|\bpassword\s*=", str(location), re.I)
    )


def parse_address(address: str) -> URL:
    """Takes a password as people type it, with a bare @, / or # in it. Errors never quote the address."""
    place, *options = re.split(r"\?(?=\w+=)", address.strip(), maxsplit=1)
    match = _ADDRESS.fullmatch(place)
    if not match:
        raise InputError(f"The archive's address is not understood. Write it as {_SPELLING}.")
    part = {name: unquote(text) for name, text in match.groupdict().items() if text}
    return URL.create(
        "postgresql+psycopg",
        username=part.get("user"),
        password=part.get("password"),
        host=part.get("host", "").strip("[]") or None,
        port=int(part["port"]) if "port" in part else None,
        database=part.get("database"),
        query={**_CONNECTION_DEFAULTS, **dict(parse_qsl("".join(options).replace("+", "%2B")))},
    )


def take_turn(connection: Connection, subject: str) -> None:
    """Wait until no other transaction is working on `subject`. The server frees it if a client dies."""
    connection.execute(select(func.pg_advisory_xact_lock(func.hashtextextended(f"heatrig {subject}", 0))))


class PostgresArchive(Backend):
    begin_reading = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY"
    begin_writing = "SET TRANSACTION ISOLATION LEVEL READ COMMITTED"

    def __init__(self, address: str, mode: Mode) -> None:
        url = parse_address(address)
        self.name = URL.create(
            "postgresql", url.username, None, url.host, url.port, url.database
        ).render_as_string()
        self._secrets = [str(each) for each in (url.password, *map(url.query.get, _SECRET_OPTIONS)) if each]
        try:
            import psycopg
        except ImportError:
            raise HeatrigError(
                "An archive needs psycopg. Install heatrig with its extra: heatrig[archive]."
            ) from None
        self.driver_error = psycopg.Error
        self.engine = create_engine(url, json_serializer=to_json, pool_pre_ping=True)
        try:
            self._open(mode)
        except BaseException:
            self.close()
            raise

    def explain(self, error: BaseException) -> HeatrigError:
        cause = " ".join(str(error).strip().partition("\n")[0].split())
        for secret in self._secrets:
            cause = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", cause)
        return StorageError(
            f"{self.name}: {cause.rstrip('.')}. Check the address, the server and your rights."
        )

    def _open(self, mode: Mode) -> None:
        with self.transaction(write=mode != "read") as connection:
            if mode != "read":
                take_turn(connection, "tables")
            # The lab may keep tables of its own beside ours.
            tables = OUR_TABLES.intersection(inspect(connection).get_table_names())
            version = format_version(
                self.name, tables, lambda query: connection.exec_driver_sql(query).scalar()
            )
            if version == 0 and mode != "create":
                raise InputError(f"{self.name} holds no runs. Copy some there with `heatrig sync`.")
            if version < FORMAT_VERSION and mode != "read":
                upgrade(connection)
