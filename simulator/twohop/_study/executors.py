"""Carrying out jobs here, on all cores, or on a Dask cluster. Each yields records as they finish."""

import queue
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack

from .._errors import TwohopError
from .._workers import Worker
from .job import Record, Task

Finished = Generator[tuple[Task, Record], None, None]

_CONNECT_SECONDS = 10


class _Runner:
    def carry_out(self, job: Task) -> Record:
        return job.carry_out()


def on_this_machine(jobs: Sequence[Task], workers: int) -> Finished:
    if min(workers, len(jobs)) <= 1:
        yield from ((job, job.carry_out()) for job in jobs)
        return
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()

    def through_a_worker(job: Task) -> tuple[Task, Record]:
        worker = idle.get()
        try:
            return job, worker.call("carry_out", job)
        finally:
            idle.put(worker)

    with ExitStack() as stack:
        processes = [stack.enter_context(Worker(_Runner)) for _ in range(min(workers, len(jobs)))]
        threads = ThreadPoolExecutor(len(processes))
        stack.callback(threads.shutdown, cancel_futures=True)
        for process in processes:
            # Killed first on the way out, which frees the thread that waits for it.
            stack.callback(process.kill)
            idle.put(process)
        for future in as_completed([threads.submit(through_a_worker, job) for job in jobs]):
            yield future.result()


def on_a_cluster(jobs: Sequence[Task], scheduler: str) -> Finished:
    """Dask gives the job of a worker that dies to another."""
    try:
        import distributed
    except ImportError:
        raise TwohopError("--scheduler needs Dask: install twohop with its 'cluster' extra") from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise TwohopError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from None
    with client:
        # Dask would rebuild a named tuple field by field; a closure is opaque to it.
        futures = {client.submit(lambda job=job: job.carry_out(), pure=False): job for job in jobs}
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield futures[future], future.result()
                future.release()
        except (distributed.KilledWorker, distributed.client.FutureCancelledError, ImportError, OSError) as error:
            raise TwohopError(f"the cluster could not finish a run: {error}") from error
