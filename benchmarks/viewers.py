"""As `ticks`, with `heatrig watch` for the window, and 20 viewers that ask as the page's script does."""

import json
import subprocess
import sys
import threading
import time
from http.client import HTTPConnection
from itertools import count
from urllib.parse import urlsplit

from benchmarks import ticks

VIEWERS = 20


def attach(database):
    command = [sys.executable, "-m", "heatrig", "watch", "--db", database, "--format", "json"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE)
    return [
        subprocess.Popen([sys.executable, "-m", "benchmarks.viewers", "view"], stdin=server.stdout),
        server,
    ]


def view(url, waits):
    """The status twice a second and the trends every 3 s. Each also opens the record once."""
    connection = HTTPConnection(url.netloc)
    for turn in count():
        paths = ["/status?", *["/trends?span=Whole+run&"] * (turn % 6 == 0), *["/record?"] * (turn == 40)]
        for path in paths:
            asked = time.perf_counter()
            connection.request("GET", path + url.query)
            response = connection.getresponse()
            response.read()
            assert response.status == 200 or (path, response.status) == ("/record?", 503)
            if path == "/status?":
                waits.append(time.perf_counter() - asked)
        time.sleep(0.5)


def view_all():
    url, waits = urlsplit(json.loads(sys.stdin.readline())["url"]), []
    for _ in range(VIEWERS):
        threading.Thread(target=view, args=(url, waits), daemon=True).start()
        time.sleep(0.13)
    time.sleep(75)
    waits.sort()
    print(
        f"{VIEWERS} viewers were given the status {len(waits)} times: "
        f"median {1000 * waits[len(waits) // 2]:.0f} ms, worst {waits[-1]:.2f} s",
        flush=True,
    )
    threading.Event().wait()


if __name__ == "__main__":
    view_all() if sys.argv[1:] == ["view"] else ticks.main(attach)
