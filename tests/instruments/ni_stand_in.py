"""Stands in for NI's library. A call that the nidaqmx package's own signatures forbid fails here too."""

from types import SimpleNamespace
from unittest.mock import create_autospec

import nidaqmx
import nidaqmx.system
from nidaqmx.constants import CJCSource, TemperatureUnits
from nidaqmx.error_codes import DAQmxErrors
from nidaqmx.errors import DaqError
from nidaqmx.task.collections import AIChannelCollection


class NiStandIn:
    def __init__(self, monkeypatch):
        self.sent, self.product, self.open_tasks = b"", "NI 9219", 0
        self._is_late = False
        self._task = create_autospec(nidaqmx.Task, spec_set=True)
        self._device = create_autospec(nidaqmx.system.Device, spec_set=True, side_effect=self._find_device)
        self.channels = create_autospec(AIChannelCollection, spec_set=True, instance=True)
        self._task.side_effect = self._new_task
        monkeypatch.setattr(nidaqmx, "Task", self._task)
        monkeypatch.setattr(nidaqmx.system, "Device", self._device)

    def wire(self, spec, terminals):
        self._terminals = terminals
        self._names = {f"cDAQ1Mod1/ai{wiring['input']}": name for name, wiring in spec.inputs.items()}
        return self

    def inject(self, fault, seconds=None):
        assert fault == "late-reply"
        self._is_late = True

    def _find_device(self, name):
        self.sent += b"device "
        if name != "cDAQ1Mod1":
            raise DaqError("Device identifier is invalid.", DAQmxErrors.INVALID_DEVICE_ID)
        device = self._device.return_value
        device.product_type, device.serial_num = self.product, 0x1A2B3C
        device.ai_physical_chans = SimpleNamespace(channel_names=[f"{name}/ai{n}" for n in range(4)])
        return device

    def _new_task(self):
        self.sent += b"task "
        self.open_tasks += 1
        self.channels.reset_mock()
        task = self._task.return_value
        task.ai_channels = self.channels
        task.read.side_effect, task.close.side_effect = self._read, self._close
        return task

    def _close(self):
        self.open_tasks -= 1

    def _read(self, timeout):
        if self._is_late:
            self._is_late = False
            raise DaqError("Some samples have not yet been acquired.", DAQmxErrors.SAMPLES_NOT_YET_AVAILABLE)
        values = []
        for method, (channel,), options in self.channels.method_calls:
            value = self._terminals.sense(self._names[channel])
            if method == "add_ai_thrmcpl_chan":
                value -= 0 if options.get("units") is TemperatureUnits.K else 273.15
                value += 0 if options.get("cjc_source") is CJCSource.BUILT_IN else 3
            values.append(value)
        return values if len(values) > 1 else values[0]
