"""A raw TCP socket.

pyvisa-py is not used for these: it opens a refusing port without complaint, takes a closed connection for
a timeout, and never returns from clearing one.
"""

import socket

from instruments.links import LONGEST_WAIT


class SocketLink:
    kind = "socket"

    def __init__(self, host: str, port: int, timeout: float) -> None:
        self._address = (host, port)
        self._timeout = timeout
        self._socket: socket.socket | None = None

    def open(self) -> None:
        if self._socket:
            return
        try:
            self._socket = socket.create_connection(self._address, self._timeout)
        except ConnectionRefusedError as error:
            raise OSError(
                "the connection was refused. Check the port number, that the instrument is switched on, "
                "and that no other program is connected to it"
            ) from error
        except (socket.gaierror, UnicodeError) as error:
            raise OSError("the host name is unknown. Check its spelling, or give the IP address") from error
        except OSError as error:
            raise OSError(
                f"nothing answers there ({error}). Check the address, the network cable and the power"
            ) from error
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def close(self) -> None:
        if self._socket:
            self._socket.close()
            self._socket = None

    def reset(self) -> None:
        self.close()
        self.open()

    def write(self, data: bytes) -> None:
        connection = self._opened(self._timeout)
        connection.sendall(data)

    def read(self, timeout: float) -> bytes:
        try:
            data = self._opened(min(timeout, LONGEST_WAIT)).recv(65536)
        except (TimeoutError, BlockingIOError):
            return b""
        if not data:
            raise OSError("the other end closed the connection")
        return data

    def _opened(self, timeout: float) -> socket.socket:
        if self._socket is None:
            raise OSError("the connection is closed")
        self._socket.settimeout(timeout)
        return self._socket
