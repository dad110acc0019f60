"""An emulator behind VXI-11's core channel (ONC RPC over TCP), on a loopback port with no port mapper."""

import socket
import struct
import threading
import time
from contextlib import contextmanager, suppress

CREATE_LINK, WRITE, READ, CLEAR = 10, 11, 12, 15
IO_TIMEOUT, END = 15, 4


@contextmanager
def serve_vxi11(emulator):
    """Yields the resource, and a list of the procedures that have been called."""
    calls = []

    def obey(procedure, arguments):
        calls.append(procedure)
        if procedure == CREATE_LINK:
            return struct.pack(">4I", 0, 1, 0, 4096)
        if procedure == WRITE:
            (length,) = struct.unpack_from(">I", arguments, 16)
            emulator.receive(arguments[20 : 20 + length])
            return struct.pack(">2I", 0, length)
        if procedure == READ:
            deadline = time.monotonic() + struct.unpack_from(">I", arguments, 8)[0] / 1000
            while not (data := emulator.transmitted()) and time.monotonic() < deadline:
                time.sleep(0.002)
            return (
                struct.pack(">3I", 0 if data else IO_TIMEOUT, END, len(data)) + data + bytes(-len(data) % 4)
            )
        if procedure == CLEAR:
            emulator.hang_up()
        return bytes(4)

    def run():
        with suppress(OSError), listener.accept()[0] as client, client.makefile("rb") as stream:
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while header := stream.read(4):
                call = stream.read(int.from_bytes(header) & 0x7FFFFFFF)
                reply = (
                    call[:4]
                    + struct.pack(">5I", 1, 0, 0, 0, 0)
                    + obey(int.from_bytes(call[20:24]), call[40:])
                )
                client.sendall((0x80000000 | len(reply)).to_bytes(4) + reply)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=run, daemon=True).start()
        yield f"TCPIP::127.0.0.1,{listener.getsockname()[1]}::inst0::INSTR", calls
