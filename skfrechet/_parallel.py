"""Work spread over cores or a cluster, with a progress bar on a terminal."""

import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from importlib import import_module
from multiprocessing import resource_tracker
from pathlib import Path
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs, parallel_config
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from skfrechet._extras import require

Result = TypeVar("Result")

_CONNECT_SECONDS = 10
_SLOW_TO_READ = 5_000_000  # bytes, which take about as long to read as a worker takes to start


class _Uninterrupted(Parallel):
    """Workers that leave Ctrl-C to this process, which stops them."""

    def dispatch_one_batch(self, iterator: Any) -> Any:  # in which they start
        if os.name == "posix":
            resource_tracker.ensure_running()  # whose own start would undo the holding
        with interrupts_held():
            return super().dispatch_one_batch(iterator)


def parallel_map(
    function: Callable[[Any], Result], items: Sequence[Any], *, n_jobs: int | None, description: str
) -> list[Result]:
    """Apply `function` to each item on joblib's current backend, and keep the order."""
    with tqdm(total=len(items), desc=description, disable=None, leave=False, delay=0.5) as bar:

        class Reporting(_Uninterrupted):
            # Not every backend can return a generator, but all of them call this.
            def print_progress(self) -> None:
                bar.update(self.n_completed_tasks - bar.n)

        return Reporting(n_jobs=n_jobs)(delayed(function)(item) for item in items)


@contextmanager
def workers_starting(n_jobs: int, module: str, inputs: Sequence[Path]) -> Iterator[None]:
    """Let local workers start and import a module while a block reads large `inputs`."""
    started = []
    if sum(map(os.path.getsize, inputs)) > _SLOW_TO_READ:
        imports = [delayed(_load)(module)] * effective_n_jobs(n_jobs)
        started = _Uninterrupted(n_jobs=n_jobs, return_as="generator")(imports)
    try:
        yield
    finally:
        list(started)


def _load(module: str) -> None:
    import_module(module)


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Put off Ctrl-C until the block ends. Processes that start in it never see that signal."""
    handler = signal.getsignal(signal.SIGINT)
    in_main_thread = threading.current_thread() is threading.main_thread()
    if os.name != "posix" or not in_main_thread or not callable(handler):
        yield
        return
    # A child inherits the mask. But any other thread may take the signal, hence the handler too.
    arrived = []
    signal.signal(signal.SIGINT, lambda *_: arrived.append(True))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        signal.signal(signal.SIGINT, handler)
        if arrived:
            signal.raise_signal(signal.SIGINT)


@contextmanager
def on_cluster(address: str | None) -> Iterator[None]:
    """Send joblib's work to a Dask cluster, so that it survives the loss of a worker.

    This is joblib's Dask backend. By itself that leaves large arguments on single workers, and a
    grid search fails when one of them dies. Here the scheduler keeps them.

    Parameters
    ----------
    address : str or None
        The scheduler, such as ``"tcp://127.0.0.1:8786"``. None changes nothing.

    Examples
    --------
    >>> import os
    >>> from joblib import Parallel, delayed
    >>> from skfrechet import on_cluster
    >>> with on_cluster(None):  # or the address of a scheduler
    ...     Parallel()([delayed(os.getpid)()]) == [os.getpid()]
    True
    """
    if address is None:
        yield
        return
    distributed = require("distributed", "dask", "A scheduler address")

    class Client(distributed.Client):  # type: ignore[name-defined]
        async def scatter(self, data: Any, **_: Any) -> Any:
            # Dask can repeat a task, but cannot get scattered data back.
            return self.submit(lambda same: same, data, pure=False)

    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"No Dask scheduler answers at {address!r} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints, such as tcp://127.0.0.1:8786."
        ) from error
    with client, parallel_config(backend="dask", n_jobs=-1, client=client):
        yield


def one_blas_thread() -> AbstractContextManager[Any]:
    """Keep BLAS to one thread: the products are small, and the sums then come out the same."""
    return _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
