"""Run the rules' scripts one after another in one process, and keep such processes for a run.

A worker reads a line of JSON for each job, and answers with a line once the job has succeeded. If
the job fails, the worker ends, so that no later job inherits a broken state.
"""

import gc
import json
import os
import runpy
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from queue import Queue
from types import SimpleNamespace
from typing import Any, NamedTuple

import psutil

from dripp.program import tune_process

_ANSWER = b"dripp used "  # begins a worker's answer
_BETWEEN_LOOKS = 0.1  # seconds, at the memory in use


class Order(NamedTuple):
    """One job. `lists` are its input, output and so on: each as all items, and the named ones."""

    script: str
    rule: str
    threads: int
    tmpdir: str | None
    lists: dict[str, tuple[list[Any], dict[str, Any]]]


class Usage(NamedTuple):
    seconds: float
    processor_seconds: float
    most_megabytes: float


class JobFailed(Exception):
    """A worker has ended in the middle of a job."""


class _Named(list):
    """A list whose items may have names too, as Snakemake gives it to a script."""

    def __init__(self, items: list[Any], named: dict[str, Any]) -> None:
        super().__init__(items)
        vars(self).update(named)

    def __getitem__(self, key: Any) -> Any:
        return vars(self)[key] if isinstance(key, str) else super().__getitem__(key)

    def get(self, name: str) -> Any:
        return vars(self).get(name)


def _most_megabytes(has_ended: threading.Event) -> float:
    most = (process := psutil.Process()).memory_info().rss
    while not has_ended.wait(_BETWEEN_LOOKS):
        most = max(most, process.memory_info().rss)
    return most / 2**20


def run_script(order: Order) -> Usage:
    """Run a job in this process."""
    lists = {name: _Named(*own) for name, own in order.lists.items()}
    snakemake = SimpleNamespace(**lists, threads=order.threads, rule=order.rule)
    start, has_ended = (time.monotonic(), time.process_time()), threading.Event()
    with ThreadPoolExecutor(1) as watcher:
        memory = watcher.submit(_most_megabytes, has_ended)
        try:
            runpy.run_path(order.script, {"snakemake": snakemake})
        finally:
            has_ended.set()
    gc.collect(1)  # a job's arrays must not outlive it
    return Usage(time.monotonic() - start[0], time.process_time() - start[1], memory.result())


@dataclass(eq=False)
class _Worker:
    process: subprocess.Popen
    wildcards: list[str]  # of its latest job


class Workers:
    """As many processes as there have been jobs at once. Any thread may give them a job."""

    def __init__(self) -> None:
        self._all, self._idle, self._lock = list[_Worker](), list[_Worker](), threading.Lock()

    def _take(self, wildcards: list[str]) -> _Worker:
        """Prefer the one that has worked on this recording, since it may have kept something."""
        with self._lock:
            self._idle = [own for own in self._idle if own.process.poll() is None]
            if self._idle:
                self._idle.sort(key=lambda own: own.wildcards[:2] == wildcards[:2])
                return self._idle.pop()
            command = [sys.executable, "-P", "-m", __name__]
            process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            self._all.append(worker := _Worker(process, wildcards))
            return worker

    def run(self, order: Order) -> Usage:
        worker = self._take(wildcards := order.lists["wildcards"][0])
        process, worker.wildcards = worker.process, wildcards
        assert process.stdin and process.stdout
        with suppress(OSError):  # it has ended already
            process.stdin.write(json.dumps(order).encode() + b"\n")
            process.stdin.flush()
        for line in process.stdout:
            if line.startswith(_ANSWER):  # a library may print as Python starts
                with self._lock:
                    self._idle.append(worker)
                return Usage(*json.loads(line.removeprefix(_ANSWER)))
        raise JobFailed(f"its process ended with status {process.wait()}.")

    def stop(self) -> None:
        """A worker ends when its input does."""
        with self._lock:
            for worker in self._all:
                assert worker.process.stdin
                with suppress(OSError):
                    worker.process.stdin.close()
            for worker in self._all:
                worker.process.wait()
            self._all, self._idle = [], []


def _listen(orders: Queue[bytes]) -> None:
    """Pass the orders on. They end with the run, even a killed one, and so does any job."""
    for line in os.fdopen(os.dup(sys.stdin.fileno()), "rb"):
        orders.put(line)
    if orders.unfinished_tasks:
        os._exit(1)
    orders.put(b"")


def _serve() -> None:
    tune_process()
    threading.Thread(target=_listen, args=[orders := Queue[bytes]()], daemon=True).start()
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb", buffering=0) as answers:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # whatever else is printed
        while line := orders.get():
            order = Order(*json.loads(line))
            tempfile.tempdir = order.tmpdir
            usage = run_script(order)
            orders.task_done()
            answers.write(b"\n" + _ANSWER + json.dumps(usage).encode() + b"\n")


if __name__ == "__main__":
    with suppress(KeyboardInterrupt, BrokenPipeError):  # the run has ended, and has said why
        _serve()
