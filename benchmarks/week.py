"""The engine's memory over a simulated week of 64 channels, with a scan every ten seconds."""

import psutil

from benchmarks.loop import run_scans

SCANS_A_DAY = 8640


def main():
    process, sizes = psutil.Process(), []

    def each_scan(event):
        if event.count % SCANS_A_DAY == 0:
            sizes.append(process.memory_info().rss / 1e6)

    run_scans(7 * SCANS_A_DAY, each_scan, "10 s")
    print("resident MB at the end of each day:", ", ".join(f"{size:.1f}" for size in sizes))


if __name__ == "__main__":
    main()
