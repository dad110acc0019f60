"""GPIB, USBTMC, VXI-11 and HiSLIP through pyvisa."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from instruments.links.resources import parse_resource
from instruments.links.serial import LineSettings


class VisaLink:
    """A read blocks for its whole timeout, as a short one can wedge a USBTMC or GPIB device."""

    kind = "visa"

    def __init__(self, name: str, library: str, line: LineSettings, timeout: float) -> None:
        self._name = name
        self._library = library
        self._line = line
        self._timeout = timeout
        self._transport = parse_resource(name).kind
        self._session: Any = None

    def open(self) -> None:
        if self._session is not None:
            return
        import pyvisa

        try:
            # The manager is shared and never closed: closing it would close every other instrument.
            manager = pyvisa.ResourceManager(self._library)
            self._session = manager.open_resource(self._name, open_timeout=int(self._timeout * 1000))
            if self._transport == "serial":
                self._set_line()
        except Exception as error:
            self.close()
            raise OSError(
                f"{' '.join(str(error).split())}. Check the name against `heatrig ports`. USB needs pyusb "
                'and GPIB a GPIB library, or a vendor\'s VISA with visa_library = "@ivi"'
            ) from error

    def close(self) -> None:
        session, self._session = self._session, None
        if session is not None:
            with suppress(Exception):
                session.close()

    def reset(self) -> None:
        if self._transport == "visa":
            with suppress(OSError), self._opened(self._timeout) as session:
                session.clear()
                return
        # There is no device clear. On a socket that the peer has closed, clear() would never return.
        self.close()
        self.open()

    def write(self, data: bytes) -> None:
        with self._opened(self._timeout) as session:
            session.write_raw(data)

    def read(self, timeout: float) -> bytes:
        from pyvisa import VisaIOError
        from pyvisa.constants import StatusCode

        if timeout <= 0:
            # Asking a GPIB device to talk when it has nothing to say is itself an error.
            return b""
        with self._opened(timeout) as session:
            try:
                # Sockets and serial ports do not mark the end of a message, and terminators differ.
                return bytes(session.read_raw() if self._transport == "visa" else session.read_bytes(1))
            except VisaIOError as error:
                if error.error_code == StatusCode.error_timeout:
                    return b""
                raise

    def _set_line(self) -> None:
        from pyvisa.constants import ControlFlow, Parity, StopBits

        line, session = self._line, self._session
        session.baud_rate = line.baud
        session.data_bits = line.data_bits
        session.parity = Parity[line.parity]
        session.stop_bits = StopBits.one if line.stop_bits == 1 else StopBits.two
        session.flow_control = ControlFlow[line.flow_control.replace("-", "_")]

    @contextmanager
    def _opened(self, timeout: float) -> Iterator[Any]:
        if self._session is None:
            raise OSError("the VISA session is closed")
        try:
            self._session.timeout = max(1, round(timeout * 1000))
            yield self._session
        except Exception as error:
            # Besides VisaIOError, pyvisa-py lets through the errors of sockets, pyusb and its RPC layer.
            raise OSError(str(error) or type(error).__name__) from error
