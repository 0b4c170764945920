"""The driver for pyroute2, over one kept socket. Usage and output are those of every driver; see bench/peers.js."""

import json
import socket
import sys
import time

from pyroute2 import IPBatch, IPRoute

WRITES_PER_SEND = 512
ip = IPRoute()


def add_routes(count):
    destinations = [f"10.{i >> 16}.{i >> 8 & 255}.{i & 255}/32" for i in range(count)]

    def work():
        batch = IPBatch()
        for start in range(0, count, WRITES_PER_SEND):
            for dst in destinations[start : start + WRITES_PER_SEND]:
                batch.route("add", dst=dst, gateway="192.0.2.2")
            # As the library's manual has it, a batch's answers are not read.
            ip.sendto(batch.batch, (0, 0))
            batch.reset()
        return count

    return work


TASKS = {
    "addRoutes": add_routes,
    "listRoutes": lambda _: lambda: len(ip.get_routes(family=socket.AF_INET, table=254)),
    "listLinks": lambda _: lambda: len(ip.get_links()),
    "listQdiscs": lambda _: lambda: len(ip.get_qdiscs()),
    "getLinks": lambda count: lambda: sum(len(ip.link("get", ifname="a0")) for _ in range(count)),
}

# An interpreter gains nothing from warming up, so it ignores REPEATS.
work = TASKS[sys.argv[1]](int(sys.argv[2]))
start = time.perf_counter()
count = work()
print(json.dumps({"ms": (time.perf_counter() - start) * 1000, "count": count}))
