"""Keeping the workers busy, while another thread commits their results in groups."""

import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future

import attrs

from eoscribe.common.messages import printable
from eoscribe.parallel.signals import handle_signals
from eoscribe.reprocessing.outcomes import Outcome
from eoscribe.reprocessing.publishing import Commit, Publisher, outcome_of
from eoscribe.reprocessing.shipping import refused_if_product_missing
from eoscribe.reprocessing.task import Job, Result
from eoscribe.reprocessing.workers import SchedulerLostError, Workers

_MOST_WAITING = 256  # results that wait for a commit, beyond which no job is started


class _Committer:
    """Makes each commit on a thread of its own, so that none is left when a worker is forked."""

    def __init__(self, publisher: Publisher) -> None:
        self._publisher = publisher
        self._thread: threading.Thread | None = None

    def submit(self, results: list[tuple[Job, Result]], *, may_postpone: bool) -> Future[Commit]:
        self.join()
        future: Future[Commit] = Future()
        arguments = results, may_postpone, future
        self._thread = threading.Thread(target=self._commit, args=arguments, name="eoscribe-commit")
        self._thread.start()
        return future

    def join(self) -> None:
        if self._thread and self._thread.is_alive():
            self._thread.join()

    def _commit(self, results: list[tuple[Job, Result]], may_postpone: bool, future: Future[Commit]) -> None:
        try:
            future.set_result(self._publisher.commit(results, may_postpone=may_postpone))
        except BaseException as failure:
            future.set_exception(failure)


@attrs.define
class Dispatcher:
    """Runs jobs on `workers`. A dry run only plans them, but does the surveys if it has workers for that."""

    publisher: Publisher
    workers: Workers | None
    fail_fast: bool
    is_dry_run: bool
    _why_stopped: str = ""

    def outcomes(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, Outcome]]:
        """Yield the outcome of every job: first those that are skipped, then the others as they finish.

        A job that loses a name to an earlier one comes again, as failed.
        """
        waiting: deque[Job] = deque()
        for job in jobs:
            outcome = self.publisher.planned(job)
            handle_signals()
            if outcome.status == "skipped" or not self.workers or (self.is_dry_run and not job.is_survey):
                yield job, outcome
            else:
                waiting.append(job)
        self.publisher.renew_old_lines()
        # When a worker dies, any of its jobs may be the cause. Each is tried once more, alone.
        retries: deque[Job] = deque()
        if self.workers:
            committer = _Committer(self.publisher)
            try:
                yield from self._run(self.workers, waiting, retries, committer)
                yield from self._run(self.workers, retries, None, committer)
            finally:
                committer.join()
        for job in (*waiting, *retries):
            yield job, outcome_of(job, "planned", reason=self._why_stopped)

    def _run(
        self, workers: Workers, queue: deque[Job], retries: deque[Job] | None, committer: _Committer
    ) -> Iterator[tuple[Job, Outcome]]:
        """Do the jobs of a queue. One whose worker died goes to `retries`; if that is None, they run one by one."""
        running: dict[Future[Result], Job] = {}
        uncommitted: list[tuple[Job, Result]] = []
        postponed: list[tuple[Job, Result]] = []  # until every upload is accounted for
        commit: Future[Commit] | None = None
        ready: list[tuple[Job, Outcome]] = []
        while (queue and not self._why_stopped) or running or uncommitted or postponed or commit or ready:
            handle_signals()
            # With `fail_fast` no job starts before the results so far are known to be good.
            awaits_verdict = self.fail_fast and bool(uncommitted or postponed or commit)
            will_start_more = bool(queue) and not self._why_stopped and not awaits_verdict
            if uncommitted and not commit:
                commit = committer.submit(uncommitted, may_postpone=True)
                uncommitted = []
            elif postponed and not (commit or running or will_start_more):
                commit = committer.submit(postponed, may_postpone=False)
                postponed = []
            if will_start_more and len(uncommitted) < _MOST_WAITING:
                capacity = 1 if retries is None else workers.capacity
                while queue and len(running) < capacity:
                    job = queue.popleft()
                    running[workers.submit(job, before_start=committer.join)] = job
            yield from ready
            ready = []
            if running or commit:
                workers.wait(running, commit)
            for future in [future for future in running if future.done()]:
                job = running.pop(future)
                if retries is not None and workers.deserves_retry(future):
                    retries.append(job)
                else:
                    uncommitted.append((job, self._result_of(job, future)))
            if commit and commit.done():
                ready = commit.result().outcomes
                postponed += commit.result().postponed
                commit = None
                if self.fail_fast and any(outcome.error for _, outcome in ready):
                    self._why_stopped = self._why_stopped or "the run stopped at a failure"

    def _result_of(self, job: Job, future: Future[Result]) -> Result:
        failure = future.exception()
        if failure is None:
            return refused_if_product_missing(job, future.result())
        if isinstance(failure, SchedulerLostError):
            self._why_stopped = "the run stopped when its scheduler was lost"
            return Result(error=str(failure))
        return Result(error=printable(f"its worker died or could not run it ({type(failure).__name__}: {failure})"))
