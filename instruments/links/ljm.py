"""A LabJack on USB. The driver's Modbus requests are carried out by LabJack's LJM library."""

import struct
from contextlib import suppress
from typing import Any

from instruments import vendor

_READ, _DEVICE_FAILURE = 3, 4
_DEVICE_ERRORS = range(2000, 3000)
"""LJM's codes for what the device itself refuses. The others are failures of the link."""


class LjmLink:
    kind = "visa"

    def __init__(self, serial_number: str) -> None:
        self._serial_number = serial_number
        self._ljm: Any = None
        self._handle: int | None = None
        self._reply = b""

    def open(self) -> None:
        if self._handle is not None:
            return
        self._ljm = vendor.load("labjack.ljm", "labjack", "LabJack's LJM")
        try:
            # With any other connection type LJM would also broadcast on the network.
            self._handle = self._ljm.openS("ANY", "USB", self._serial_number)
        except AttributeError as error:
            # The package imports without its library, and fails at the first call.
            raise vendor.missing("labjack", "LabJack's LJM") from error
        except self._ljm.LJMError as error:
            raise OSError(f"{error}. Check the cable and the serial number, and close Kipling") from error

    def close(self) -> None:
        handle, self._handle = self._handle, None
        if handle is not None:
            with suppress(Exception):
                self._ljm.close(handle)

    def reset(self) -> None:
        self._reply = b""

    def write(self, data: bytes) -> None:
        if self._handle is None:
            raise OSError("the device is closed")
        function, address, count = struct.unpack(">BHH", data[7:12])
        try:
            if function == _READ:
                values = self._ljm.eReadAddressByteArray(self._handle, address, 2 * count)
                body = bytes([function, 2 * count, *values])
            else:
                self._ljm.eWriteAddressByteArray(self._handle, address, 2 * count, list(data[13:]))
                body = data[7:12]
        except self._ljm.LJMError as error:
            if error.errorCode not in _DEVICE_ERRORS:
                raise OSError(str(error)) from error
            body = bytes([function | 0x80, _DEVICE_FAILURE])
        self._reply = data[:4] + (len(body) + 1).to_bytes(2) + data[6:7] + body

    def read(self, timeout: float) -> bytes:
        reply, self._reply = self._reply, b""
        return reply
