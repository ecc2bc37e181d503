"""However workers are started, a run gives the same result or a clear refusal."""

import multiprocessing
import os
import signal
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import eoscribe
from eoscribe.parallel.starting import start_method
from eoscribe.reprocessing.fingerprints import fingerprint
from eoscribe.reprocessing.surroundings import Surroundings, Turns
from tests.reprocessing import steps
from tests.reprocessing.archives import archive, speed_in
from tests.reprocessing.buoys import PRODUCT, write_buoys
from tests.support import ROOT, python

NOT_FORKED = sorted(set(multiprocessing.get_all_start_methods()) - {"fork"})
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="workers are not forked")


def script(folder, text, *arguments):
    (folder / "script.py").write_text(textwrap.dedent(text))
    result = subprocess.run(
        [sys.executable, "script.py", *arguments], cwd=folder, capture_output=True, text=True, timeout=120
    )
    assert result.returncode == 0, result.stderr
    return result.stdout.splitlines()


@on_linux
def test_workers_are_forked_and_the_choice_stays_open(tmp_path):
    multiprocessing.set_start_method(None, force=True)
    assert eoscribe.reprocess(archive(tmp_path / "in", 2), lambda product: product, tmp_path / "out", jobs=2).ok
    assert multiprocessing.get_start_method(allow_none=True) is None
    multiprocessing.set_start_method("spawn")
    assert start_method() == "spawn"


@pytest.mark.slow
def test_spawning_by_default_leaves_the_choice_open():
    code = """
        import multiprocessing
        from eoscribe.parallel.starting import start_process
        start_process("spawn", print, "started").join()
        print(multiprocessing.get_start_method(allow_none=True))
    """
    assert python(code).stdout.split() == ["started", "None"]


@pytest.mark.usefixtures("forked")
def test_no_thread_of_ours_is_alive_at_a_fork(tmp_path, monkeypatch):
    """Python 3.12 warns of a fork beside other threads. The dead worker is replaced while a commit is slow."""
    paths = archive(tmp_path / "in", 8)
    before = set(threading.enumerate())
    new_threads = []
    fork = os.fork

    def watched_fork():
        new_threads.append(set(threading.enumerate()) - before)
        return fork()

    monkeypatch.setattr(os, "fork", watched_fork)
    monkeypatch.setattr(os, "fsync", lambda _: time.sleep(0.05))
    assert len(eoscribe.reprocess(paths, steps.dying, tmp_path / "out", jobs=2).done) == 7
    assert new_threads == [set()] * 3


@pytest.mark.usefixtures("forked")
def test_a_step_may_start_processes(tmp_path):
    def step(product):
        with multiprocessing.Pool(1) as pool:
            product.wind_speed = pool.apply(abs, [-3.0])
        return product

    (output,) = eoscribe.reprocess(archive(tmp_path / "in", 1), step, tmp_path / "out").outputs
    assert speed_in(output) == 3


@pytest.fixture
def host_signal():
    def give_up(number, frame):
        raise TimeoutError("the host's")

    before = signal.signal(signal.SIGUSR1, give_up)
    yield signal.SIGUSR1
    signal.signal(signal.SIGUSR1, before)


@pytest.mark.usefixtures("forked")
def test_the_hosts_timeout_ends_a_run_whose_step_hangs(tmp_path, host_signal):
    def step(product):
        os.kill(os.getppid(), host_signal)
        threading.Event().wait()

    children = multiprocessing.active_children()
    with pytest.raises(TimeoutError, match="the host's"):
        eoscribe.reprocess(archive(tmp_path / "in", 1), step, tmp_path / "out")
    assert multiprocessing.active_children() == children


@on_linux
def test_the_hosts_timeout_is_no_failure_to_load(tmp_path, host_signal, monkeypatch):
    (tmp_path / "slow_import.py").write_text(f"import signal\nsignal.raise_signal({int(host_signal)})")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(TimeoutError, match="the host's"):
        eoscribe.reprocess("in", "slow_import:step", "out")
    with pytest.raises(TimeoutError, match="the host's"):
        eoscribe.catalog.load_file(tmp_path / "slow_import.py")


def test_a_class_with_annotations_keeps_its_fingerprint():
    source = "import attrs\n@attrs.frozen(slots=False)\nclass Step:\n bias: float\n def __call__(self, p): return p"

    def of(bias):
        module = {"__name__": "mine"}
        exec(source, module)
        return fingerprint(module["Step"](bias))

    assert of(0.5) == of(0.5) != of(0.6)


SETTINGS = """
    import functools, multiprocessing, sys, types
    import eoscribe, settings, elsewhere

    BIAS = 0.0
    OPTIONS = types.SimpleNamespace(names={"a", "b", "c", "d"}, bias=1.0)

    def add(product, by):
        product.wind_speed += by
        return product

    def of_script(product): return add(product, BIAS)
    def of_module(product): return add(product, settings.BIAS)
    def of_far_module(product): return add(product, elsewhere.BIAS)
    def of_function(product): return add(product, of_function.bias)
    def unchanged(product): return add(product, OPTIONS.bias)
    def of_late_import(product):
        import settings as late
        return add(product, late.BIAS)
    of_function.bias = 0.0

    if __name__ == "__main__":
        def guarded(product): return add(product, 1.0)

        multiprocessing.set_start_method(sys.argv[1])
        BIAS = settings.BIAS = elsewhere.BIAS = of_function.bias = 1.0
        refused = [of_script, of_module, of_far_module, of_function, of_late_import, "settings:step", guarded]
        for number, step in enumerate([unchanged, functools.partial(add, by=BIAS), *refused]):
            print(eoscribe.reprocess("in", step, str(number)).outcomes[0].error)
"""


@pytest.mark.slow
@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_a_setting_made_at_run_time_is_used_or_refused(tmp_path, method, monkeypatch):
    (path,) = archive(tmp_path / "in", 1)
    (tmp_path / "settings.py").write_text("BIAS = 0.0\ndef step(p):\n p.wind_speed += BIAS\n return p")
    (tmp_path / "far").mkdir()
    (tmp_path / "far" / "elsewhere.py").write_text("BIAS = 0.0")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path / "far"), str(ROOT / "writers")]))
    errors = script(tmp_path, SETTINGS, method)
    done = 9 if method == "fork" else 2
    assert errors[:done] == ["None"] * done
    assert [speed_in(output) for output in tmp_path.glob(f"[0-9]/{path.name}")] == [8.5] * done
    if method != "fork":
        assert ["differs from this run's" in error for error in errors[2:8]] == [True] * 6
        assert "outside the `__main__` guard" in errors[8]


@pytest.mark.slow
def test_a_script_without_a_guard_is_told_so(tmp_path):
    archive(tmp_path / "in", 1)
    text = """
        import multiprocessing, eoscribe
        multiprocessing.set_start_method("spawn", force=True)
        print(eoscribe.reprocess("in", None, "out").outcomes[0].error)
    """
    assert 'a script needs `if __name__ == "__main__":`' in script(tmp_path, text)[0]


@pytest.mark.slow
@pytest.mark.parametrize("method", NOT_FORKED)
def test_a_worker_has_the_environment_and_directory_of_its_run(tmp_path, method, monkeypatch):
    """The first run starts the fork server, which keeps those of that time."""
    (path,) = archive(tmp_path / "in", 1)
    multiprocessing.set_start_method(method, force=True)
    monkeypatch.setenv("EOSCRIBE_MAX_BYTES", "100")
    assert "100" in eoscribe.reprocess(path, None, tmp_path / "out").outcomes[0].error
    monkeypatch.delenv("EOSCRIBE_MAX_BYTES")
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    monkeypatch.setenv("EOSCRIBE_THREADS", "3")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "note.txt").write_text("here")
    (output,) = eoscribe.reprocess("in", steps.noting_surroundings, "out").outputs
    assert eoscribe.read(output).header.comment == "86400 3 here"


COMMANDS = """
    import contextlib, multiprocessing, sys
    from eoscribe.cli import app
    {at_top}
    if __name__ == "__main__":
        {under_guard}
        multiprocessing.set_start_method("spawn")
        commands = ["validate in", "diff in in", "reprocess in -o out", "reprocess other -o out2"]
        with contextlib.redirect_stdout(sys.stderr):
            statuses = [app([*sys.argv[1:], *each.split(), "-j2"], standalone_mode=False) for each in commands]
        print(*statuses)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("at_top", "under_guard", "options", "statuses"),
    [
        ("", "", ["--load", "buoys.py"], "0 0 0 0"),
        ("", "import buoys", [], "0 0 0 0"),
        ("exec(open('buoys.py').read())", "", [], "0 0 0 0"),
        ("", "exec(open('buoys.py').read())", [], "0 0 1 0"),
    ],
    ids=["loaded", "imported", "in the script", "under the guard"],
)
def test_declared_products_reach_spawned_workers(tmp_path, at_top, under_guard, options, statuses):
    (tmp_path / "buoys.py").write_text(PRODUCT)
    names = write_buoys(tmp_path / "in")
    archive(tmp_path / "other", 1)
    assert script(tmp_path, COMMANDS.format(at_top=at_top, under_guard=under_guard), *options) == [statuses]
    if "1" in statuses:
        assert "is buoys, which its worker does not have" in next(tmp_path.glob("out/*.jsonl")).read_text()
    else:
        assert sorted(path.name for path in tmp_path.glob("out/*.nc")) == names


CONVERSION = """
    import multiprocessing, eoscribe
    from buoys import Buoys, Header
    from eoscribe.declare import conversion
    from eoscribe.products import AscatNetcdf

    def to_buoys(winds):
        return [Buoys(header=Header(), time=["2024-03-01T12:00"], speed=winds.wind_speed[0, :1])]

    if __name__ == "__main__" or {at_top}:
        conversion(AscatNetcdf, Buoys)(to_buoys)
    if __name__ == "__main__":
        multiprocessing.set_start_method("spawn")
        (outcome,) = eoscribe.reprocess("in", None, "out", to=Buoys).outcomes
        print(outcome.error or eoscribe.read(outcome.outputs[0]).speed)
"""


@pytest.mark.slow
@pytest.mark.parametrize(("at_top", "words"), [(True, "[7.5]"), (False, "has the conversion __main__:to_buoys")])
def test_a_conversion_reaches_a_spawned_worker_or_is_refused(tmp_path, at_top, words):
    (tmp_path / "buoys.py").write_text(PRODUCT)
    archive(tmp_path / "in", 1)
    assert words in script(tmp_path, CONVERSION.format(at_top=at_top))[0]


def test_runs_that_share_a_worker_never_see_each_others_settings(monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "0")
    turns = Turns()

    def job(run):
        with turns.taken(Surroundings(run, {"SOURCE_DATE_EPOCH": run}, ())):
            time.sleep(0.002)
            return os.environ["SOURCE_DATE_EPOCH"]

    runs = ["1", "1", "2"] * 10
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(job, runs)) == runs
    assert os.environ["SOURCE_DATE_EPOCH"] == "0"
