"""What a database file and a PostgreSQL archive have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from sqlalchemy import Connection, Engine
from sqlalchemy.exc import DBAPIError

from daq.errors import HeatrigError

Mode = Literal["read", "write", "create"]


class Backend(ABC):
    """Hands out short transactions, and turns the driver's errors into ones that people can act on."""

    name: str
    """How to call it in messages. It never holds a password."""
    engine: Engine
    driver_error: type[Exception]
    begin_reading: str
    begin_writing: str

    @abstractmethod
    def explain(self, error: BaseException) -> HeatrigError: ...

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[Connection]:
        """Committed if the block ends without an error. A reader sees one moment throughout."""
        try:
            with self.engine.connect() as connection:
                connection.exec_driver_sql(self.begin_writing if write else self.begin_reading)
                yield connection
                connection.commit()
        except DBAPIError as error:
            raise self.explain(error.orig or error) from None
        except self.driver_error as error:
            raise self.explain(error) from None

    def close(self) -> None:
        self.engine.dispose()
