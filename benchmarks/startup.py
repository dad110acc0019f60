"""How long whole commands take, from the start of Python to its exit."""

import statistics
import subprocess
import sys
import tempfile
import time

from heatrig import examples


def seconds(*arguments):
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "heatrig", *arguments], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def main():
    print(f"heatrig --help: {statistics.median(seconds('--help') for _ in range(9)):.3f} s")
    with tempfile.TemporaryDirectory() as folder:
        for name in examples.NAMES:
            taken = seconds("demo", name, "--headless", "--speed", "max", "--db", f"{folder}/{name}.db")
            print(f"heatrig demo {name} --headless --speed max: {taken:.1f} s", flush=True)


if __name__ == "__main__":
    main()
