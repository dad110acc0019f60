"""Modbus TCP and RTU. pymodbus builds and checks the frames; they travel over the shared port."""

import struct
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from instruments.driver import PortDriver
from instruments.drivers.modbus_wiring import ModbusInput, ModbusOutput, ModbusSettings
from instruments.errors import LinkLost, Refused, SetupError, Timeout, WrongInstrument
from instruments.port import Port
from instruments.readings import Reading

_READ_FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_MOST_REGISTERS = 125
_EXCEPTIONS = {
    1: "it does not know that function. Check `table` and `write_function`",
    2: "it has no such address. On the wire registers count from 0: a manual's 40001 is register 0",
    3: "it does not take that value",
    4: "the device has failed",
    6: "it is busy",
    10: "the gateway has no path to that address",
    11: "the device behind the gateway is silent. Check its address, power and baud rate",
}


@dataclass
class _Block:
    """Adjacent registers or bits that one request reads."""

    function: int
    start: int
    count: int

    @property
    def reply_bytes(self) -> int:
        return 2 * self.count if self.function > 2 else (self.count + 7) // 8

    def part(self, data: bytes, wiring: ModbusInput | ModbusOutput) -> bytes:
        at = wiring.wire_address - self.start
        if self.function > 2:
            return data[2 * at : 2 * (at + wiring.width)]
        return bytes([0, data[at // 8] >> at % 8 & 1])


def _block_of(wiring: ModbusInput | ModbusOutput) -> _Block:
    return _Block(_READ_FUNCTIONS[wiring.table], wiring.wire_address, wiring.width)


class Modbus(PortDriver):
    """Any Modbus TCP or RTU device: registers and coils, in and out, several devices to a bus"""

    Settings = ModbusSettings
    Input = ModbusInput
    Output = ModbusOutput
    has_outputs = True
    addressable = True

    def prepare(self) -> None:
        self.refuse_shared_outputs("table", "wire_address")
        for name, wiring in (self.inputs | self.outputs).items():
            if wiring.table in ("coil", "discrete") and wiring.type != "uint16":
                raise SetupError(f"{name} is one bit, and cannot have the type {wiring.type}")
        self._blocks: list[tuple[_Block, list[str]]] = []
        for name, wiring in sorted(self.inputs.items(), key=lambda i: (i[1].table, i[1].wire_address)):
            own = _block_of(wiring)
            last, names = self._blocks[-1] if self._blocks else (_Block(0, 0, 0), [])
            count = own.start + own.count - last.start
            # A gap is never read across: the device may have nothing there.
            if (
                own.function == last.function
                and own.start <= last.start + last.count
                and count <= _MOST_REGISTERS
            ):
                last.count = max(last.count, count)
                names.append(name)
            else:
                self._blocks.append((own, [name]))
        self._transaction = 0
        self._framer: Any = None

    def attach(self, port: Port) -> None:
        super().attach(port)
        self._is_rtu = (self.settings.framing or ("rtu" if port.link.kind == "serial" else "tcp")) == "rtu"
        if self._is_rtu and not 1 <= self.settings.address <= 247:
            raise SetupError("an RTU address runs from 1 to 247; 0 would write to every device on the bus")

    def read_seconds(self) -> float:
        return sum(0.02 + self.port.wire_seconds(17 + block.reply_bytes) for block, _ in self._blocks)

    def handshake(self, disturbed: bool) -> str:
        from pymodbus.framer import FramerRTU, FramerSocket
        from pymodbus.pdu import DecodePDU

        self._framer = (FramerRTU if self._is_rtu else FramerSocket)(DecodePDU(is_server=False))
        self.port.discard(0.05 if disturbed else 0.0)
        identity = self.settings.identity
        blocks = [block for block, _ in self._blocks] + [
            _block_of(wiring) for wiring in self.outputs.values()
        ]
        blocks += [_Block(3, identity[0], 1)] if identity else []
        marker = _Block(**vars(blocks[0])) if blocks else _Block(3, 0, 1)
        # RTU has no transaction numbers. A reply of a length that no other has shows that none is pending.
        taken = {block.reply_bytes for block in blocks if block.function == marker.function}
        if self._is_rtu:
            marker.count = 1
            while marker.reply_bytes in taken:
                marker.count += 1
        reply = self._exchange(self._read_request(marker), marker.reply_bytes)
        if disturbed and self._is_rtu:
            # That may have been an earlier attempt's marker, with this one's still to come.
            self.port.discard(0.05 + self.port.wire_seconds(10))
        if reply[0] & 0x80 and reply[1] in (10, 11):
            raise self._refusal(reply, "to answer")
        name = f"Modbus {'RTU' if self._is_rtu else 'TCP'} device {self.settings.address}"
        if identity and (found := int.from_bytes(self._read(blocks[-1]))) != identity[1]:
            raise WrongInstrument(
                f"{name} on {self.port.resource} has {found:#06x} in register {identity[0]}, not "
                f"{identity[1]:#06x}: it is the wrong model. Check the resource and the address."
            )
        return f"{name}, identity {identity[1]:#06x}" if identity else name

    def measure(self) -> dict[str, Reading]:
        readings = {}
        for block, names in self._blocks:
            data = self._read(block)
            for name in names:
                wiring = self.inputs[name]
                readings[name] = wiring.reading(block.part(data, wiring), self.settings.word_order)
        return readings

    def output_span(self, output: str) -> tuple[float, float] | None:
        span = self.outputs[output].span
        return (min(span), max(span)) if span else None

    def write(self, output: str, value: float) -> None:
        wiring: ModbusOutput = self.outputs[output]
        request = self._write_request(wiring, value)
        self.get_in_step()
        reply = self._exchange(request, None)
        if reply[0] & 0x80:
            raise self._refusal(reply, f"to write {wiring.table} {wiring.wire_address}")
        if int.from_bytes(reply[1:3]) != wiring.wire_address:
            raise self.bad_reply(reply.hex(" "), f"the echo of a write to {wiring.wire_address}")

    def switch_off(self, output: str, value: float) -> None:
        if self.may_obey_unheard():
            with suppress(LinkLost):
                self._transmit(self._write_request(self.outputs[output], value))
        self.write(output, value)

    def _write_request(self, wiring: ModbusOutput, value: float) -> Any:
        from pymodbus.pdu.bit_message import WriteSingleCoilRequest
        from pymodbus.pdu.register_message import WriteMultipleRegistersRequest, WriteSingleRegisterRequest

        data = wiring.packed(value, self.settings.word_order)
        if wiring.table == "coil":
            return WriteSingleCoilRequest(address=wiring.wire_address, bits=[value >= 0.5])
        is_single = wiring.width == 1 and self.settings.write_function == 6
        kind = WriteSingleRegisterRequest if is_single else WriteMultipleRegistersRequest
        return kind(address=wiring.wire_address, registers=list(struct.unpack(f">{wiring.width}H", data)))

    def read_back(self, output: str) -> float:
        wiring: ModbusOutput = self.outputs[output]
        block = _block_of(wiring)
        return wiring.scaled(wiring.count(block.part(self._read(block), wiring), self.settings.word_order))

    def _read_request(self, block: _Block) -> Any:
        from pymodbus.pdu.bit_message import ReadCoilsRequest, ReadDiscreteInputsRequest
        from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

        kinds = (
            ReadCoilsRequest,
            ReadDiscreteInputsRequest,
            ReadHoldingRegistersRequest,
            ReadInputRegistersRequest,
        )
        return kinds[block.function - 1](address=block.start, count=block.count)

    def _read(self, block: _Block) -> bytes:
        self.get_in_step()
        reply = self._exchange(self._read_request(block), block.reply_bytes)
        if reply[0] & 0x80:
            raise self._refusal(reply, f"function {block.function} for {block.count} from {block.start}")
        return reply[2:]

    def _transmit(self, request: Any) -> bytes:
        request.dev_id = self.settings.address
        request.transaction_id = self._transaction = self._framer.next_transaction_id(self._transaction)
        frame: bytes = self._framer.buildFrame(request)
        self.port.discard()
        if self._is_rtu:
            # Frames are parted by 3.5 characters of silence.
            self.clock.sleep(max(self.port.wire_seconds(4), 0.002))
        self.port.write(frame)
        return frame

    def _exchange(self, request: Any, data_bytes: int | None) -> bytes:
        """Send a request and return its reply from the function code on. Other frames are passed over."""
        port = self.port
        frame = self._transmit(request)
        deadline = self.clock.now() + self.settings.timeout + port.wire_seconds(20 + (data_bytes or 0))
        asked = f"Modbus {'RTU' if self._is_rtu else 'TCP'} function {request.function_code}"
        # An RS-485 adapter may echo. The echo of function 5 or 6 is the same as its reply, and serves as it.
        echo = frame if self._is_rtu and request.function_code not in (5, 6) else b""
        while True:
            port.buffer = port.buffer.removeprefix(echo)
            used, address, transaction, reply = (
                (0, 0, 0, b"") if echo.startswith(port.buffer) else self._framer.decode(port.buffer)
            )
            if not used:
                self._await_more(deadline, asked)
                continue
            if not reply:
                raise self.bad_reply(port.buffer.hex(" "), "a frame with a good checksum and header")
            port.buffer = port.buffer[used:]
            if (address, transaction) == (request.dev_id, request.transaction_id) and _fits(
                reply, request.function_code, data_bytes
            ):
                return bytes(reply)

    def _await_more(self, deadline: float, asked: str) -> None:
        try:
            self.port.await_more(deadline, f"{asked} at address {self.settings.address}")
        except Timeout as error:
            raise type(error)(str(error).replace("the terminator", "the framing")) from None

    def _refusal(self, reply: bytes, what: str) -> Refused:
        if self._is_rtu:
            # An exception does not say which request it answers, so the true reply may yet come.
            self.port.lose_step()
        return Refused(
            f"Modbus device {self.settings.address} on {self.port.resource} refused {what}: "
            f"{_EXCEPTIONS.get(reply[1], f'exception {reply[1]}')}."
        )


def _fits(reply: bytes, function: int, data_bytes: int | None) -> bool:
    if reply[0] == function | 0x80:
        return len(reply) == 2
    if data_bytes is None:
        return reply[0] == function and len(reply) == 5
    return reply[:2] == bytes([function, data_bytes]) and len(reply) == 2 + data_bytes
