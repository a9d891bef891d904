"""One search by HiGHS. It is also a script, so it imports nothing of locbb.

As a script it reads a pickled job, writes pickled events, and ends when its input is closed.
"""

import math
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any

Job = tuple[tuple[Any, ...], dict[str, Any], Any, int]
"""The arguments of `passModel`, the options, a feasible start or `None`, and the steps between
two reports."""

Event = tuple[Any, float, int, int, str]
"""A better solution or `None`, the bound, the nodes and steps so far, and at last the status."""


def search(job: Job, post: Callable[[Event], object], halted: Callable[[], bool]) -> None:
    """The events do not depend on the clock."""
    import highspy

    model, options, start, interval = job
    highs: Any = highspy.Highs  # its constructor has no types
    solver, steps = highs(), 0
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        solver.setOptionValue(name, value)
    if solver.passModel(*model) == highspy.HighsStatus.kError:
        post((None, -math.inf, 0, 0, "kModelError"))
        return
    if start is not None:
        solution = highspy.HighsSolution()
        solution.col_value = start
        solver.setSolution(solution)

    def tell(event: Any, found: Any) -> None:
        post((found, event.data_out.mip_dual_bound, event.data_out.mip_node_count, steps, ""))

    def step(event: Any) -> None:
        nonlocal steps
        steps += 1
        event.interrupt(halted())
        if steps % interval == 0:
            tell(event, None)

    solver.cbMipInterrupt.subscribe(step)
    solver.cbMipImprovingSolution.subscribe(lambda e: tell(e, e.data_out.mip_solution.copy()))
    solver.run()
    info, solution = solver.getInfo(), solver.getSolution()
    found = solution.col_value if solution.value_valid else None
    post((found, info.mip_dual_bound, info.mip_node_count, steps, solver.getModelStatus().name))


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    job, out = pickle.load(sys.stdin.buffer), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # nothing that HiGHS prints may pass for an event

    def post(event: Event) -> None:
        pickle.dump(event, out)
        out.flush()

    threading.Thread(target=search, args=(job, post, bool), daemon=True).start()
    sys.stdin.buffer.read()
    os._exit(0)


if __name__ == "__main__":
    threading.excepthook = lambda _: os._exit(1)
    _serve()
