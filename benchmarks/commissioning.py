"""`heatrig commission` against `heatrig simulate`, in real time: a sound tube, and one with three faults.

python -m benchmarks.commissioning
"""

import json
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.safety_live import seconds_until
from heatrig import examples
from procedures.commissioning import AWAITED, CONSENT, ITEM

HEATRIG = [sys.executable, "-m", "heatrig"]
PIPES = {"stdin": subprocess.PIPE, "text": True, "bufsize": 1}


def commission(faults, current_ratio):
    """Plays the operator: says yes to each step, and puts a finger on each thermocouple that is named."""
    with tempfile.TemporaryDirectory() as folder:
        rig, lines = Path(folder, "rig.toml"), []
        options = [f"--fault={fault}" for fault in faults]
        serve = [*HEATRIG, "simulate", examples.rig_path("tube"), "--write-rig", rig, *options]
        with subprocess.Popen(serve, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **PIPES) as bench:
            try:
                seconds_until(rig.exists)
                text = rig.read_text(encoding="utf-8").replace(
                    "current_ratio = 100", f"current_ratio = {current_ratio}"
                )
                rig.write_text(text, encoding="utf-8")
                command = [*HEATRIG, "commission", rig, "--db", Path(folder, "runs.db"), "--format", "jsonl"]
                with subprocess.Popen(
                    command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, **PIPES
                ) as run:
                    for event in map(json.loads, run.stdout):
                        if event.get("code") == "prompt":
                            obey(event["values"]["what"], event["text"], bench, run)
                        elif event.get("code") == "prompt_closed":
                            # The answer outran its question on the terminal, and went to the one before.
                            print("y", file=run.stdin)
                        elif event.get("code") == ITEM:
                            lines.append(f"{event['elapsed']:5.0f} s  {event['text']}")
                return "\n".join([*lines, f"exit status {run.returncode}"])
            finally:
                bench.terminate()


def obey(prompt, text, bench, run):
    if prompt["code"] == AWAITED:
        print(f"finger:{prompt['channel']}" if "channel" in prompt else "loss-of-air", file=bench.stdin)
    elif prompt["code"] == CONSENT:
        if "again" in text:
            print("repair", file=bench.stdin)
        print("y", file=run.stdin)


if __name__ == "__main__":
    faulty = ["reversed-thermocouple:TW04", "swapped-thermocouples:TW06+TW07"]
    with ThreadPoolExecutor() as pool:
        print(*pool.map(commission, ([], faulty), (100, 150)), sep="\n\n")
