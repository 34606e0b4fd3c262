"""A plug-in that limits nothing, but fails or stalls a run at a known place."""

import os
import time
from pathlib import Path

from mce.security import SecurityModule

#: Names a file. The first process to reach `stall_at` writes its pid there, and waits to be killed.
STALL = "MCE_TEST_STALL"


class Tripwire(SecurityModule):
    kind: str = "tripwire"
    #: Fail if the generator `slow` is cleared above this.
    fail_above_mw: float | None = None
    #: A period's position.
    stall_at: int | None = None
    chatty: bool = False

    def limits(self, schedule):
        return []

    def notes(self, schedule):
        if self.chatty:
            print("chatter from a plug-in")
        if self.fail_above_mw and (mw := schedule.output("slow").value) > self.fail_above_mw:
            raise RuntimeError(f"tripped at {mw:.0f} MW")
        if STALL in os.environ and schedule.case.periods.index(schedule.period) == self.stall_at:
            _stall_once(Path(os.environ[STALL]))
        return []


def _stall_once(path):
    try:
        with path.open("x") as file:
            file.write(f"{os.getpid()}\n")
    except FileExistsError:
        return
    # In short naps, because a signal may be delivered to another thread.
    for _ in range(6000):
        time.sleep(0.05)
