import threading

import pytest

from dripp.atoms.workers import workers


def test_the_other_threads_stop_after_an_error():
    done, main = [], threading.current_thread()
    with workers(2) as threads:

        def work(piece):
            if threading.current_thread() is main:
                raise KeyboardInterrupt
            threads.stopped.wait(10)
            done.append(piece)

        with pytest.raises(KeyboardInterrupt):
            threads.map(work, 40)
    assert len(done) <= 1
