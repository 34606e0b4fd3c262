"""One process of a Dask cluster that reaches only 127.0.0.1, and cannot open the client's files.

python -m tests.studies.cluster_node CLIENT_FOLDER [SCHEDULER]

With no scheduler to join, it is one, and writes its address to the file `address`.
"""

import asyncio
import os
import sys
from pathlib import Path

LOOPBACK = "127.0.0.1"


def fence(private):
    def check(event, arguments):
        if event == "open" and str(arguments[0]).startswith(private):
            raise PermissionError(f"{arguments[0]} is on the client's disk")
        if event in ("socket.bind", "socket.connect") and arguments[1][0] != LOOPBACK:
            raise PermissionError(f"{arguments[1]} is not on loopback")

    sys.addaudithook(check)


async def serve(scheduler=None):
    import dask
    from distributed import Scheduler, Worker

    dask.config.set({f"distributed.{role}.http.routes": [] for role in ("scheduler", "worker")})
    place = {"host": LOOPBACK, "port": 0, "dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
    if scheduler:
        node = Worker(scheduler, nthreads=1, memory_limit=0, local_directory=os.getcwd(), **place)
    else:
        node = Scheduler(**place)
    async with node:
        Path("address").write_text(f"{node.address}\n")
        await node.finished()


if __name__ == "__main__":
    fence(sys.argv[1])
    asyncio.run(serve(*sys.argv[2:]))
