"""Keeping the workers busy, while another thread commits their results in groups."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any

import attrs

from eoscribe.common.messages import printable
from eoscribe.reprocessing.outcomes import Outcome
from eoscribe.reprocessing.publishing import Publisher
from eoscribe.reprocessing.task import Job, Result
from eoscribe.reprocessing.workers import Workers

_MOST_WAITING = 256  # results that wait for a commit, beyond which no job is started


@attrs.define
class Dispatcher:
    """Runs jobs on `workers`, or only plans them if there are none. `groups` has each surveyed input's groups."""

    publisher: Publisher
    workers: Workers | None
    fail_fast: bool
    groups: dict[str, tuple[str, ...]] = attrs.Factory(dict)
    _is_stopped: bool = False

    def outcomes(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, Outcome]]:
        """Yield the outcome of every job: first those that are skipped, then the others as they finish."""
        waiting: deque[Job] = deque()
        for job in jobs:
            outcome = self.publisher.planned(job)
            if outcome.status == "skipped" and job.is_survey:
                self.groups[job.key] = self.publisher.journal.earlier[job.key].groups
            if outcome.status == "skipped" or not self.workers:
                yield job, outcome
            else:
                waiting.append(job)
        # When a worker dies, any of its jobs may be the cause. Each is tried once more, alone.
        retries: deque[Job] = deque()
        if self.workers:
            with ThreadPoolExecutor(1, "eoscribe-commit") as committer:
                yield from self._run(self.workers, waiting, retries, committer)
                yield from self._run(self.workers, retries, None, committer)
        for job in (*waiting, *retries):
            yield job, attrs.evolve(self.publisher.planned(job), reason="the run stopped at a failure")

    def _run(
        self, workers: Workers, queue: deque[Job], retries: deque[Job] | None, committer: ThreadPoolExecutor
    ) -> Iterator[tuple[Job, Outcome]]:
        """Do the jobs of a queue. One whose worker died goes to `retries`; if that is None, they run one by one."""
        running: dict[Future[Result], Job] = {}
        uncommitted: list[tuple[Job, Result]] = []
        commits: dict[Future[list[Outcome]], list[Job]] = {}  # one at most
        ready: list[tuple[Job, Outcome]] = []
        while (queue and not self._is_stopped) or running or uncommitted or commits or ready:
            if uncommitted and not commits:
                commits[committer.submit(self.publisher.commit, uncommitted)] = [job for job, _ in uncommitted]
                uncommitted = []
            # With `fail_fast` no job starts before the results so far are known to be good.
            is_paused = self._is_stopped or len(uncommitted) >= _MOST_WAITING or (self.fail_fast and commits)
            if not is_paused:
                capacity = 1 if retries is None else workers.capacity
                while queue and len(running) < capacity:
                    job = queue.popleft()
                    running[workers.submit(job)] = job
            yield from ready
            pending: list[Future[Any]] = [*running, *commits]
            done = wait(pending, return_when=FIRST_COMPLETED).done
            ready = []
            for future in [future for future in running if future in done]:
                job = running.pop(future)
                has_died = future.cancelled() or future.exception()
                if has_died and workers.can_lose_several_jobs and retries is not None:
                    retries.append(job)
                else:
                    result = _result_of(future)
                    uncommitted.append((job, result))
                    if job.is_survey:
                        self.groups[job.key] = result.groups
            for commit in [commit for commit in commits if commit in done]:
                ready = list(zip(commits.pop(commit), commit.result(), strict=True))
                self._is_stopped |= self.fail_fast and any(outcome.error for _, outcome in ready)


def _result_of(future: Future[Result]) -> Result:
    try:
        return future.result()
    except Exception as failure:
        return Result(error=printable(f"its worker died or could not run it ({type(failure).__name__}: {failure})"))
