"""The number of cores, under control groups as Docker, Kubernetes and systemd lay them out."""

import os

import pytest

from eoscribe.parallel import cores

PERIOD = {"cpu/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/\n", {"cpu.max": "200000 100000\n"}, 2),
        ("0::/\n", {"cpu.max": "150000 100000\n"}, 2),
        ("0::/\n", {"cpu.max": "10000 100000\n"}, 1),
        ("0::/\n", {"cpu.max": "max 100000\n"}, 64),
        ("0::/\n", {"cpu.max": "12800000 100000\n"}, 64),
        ("0::/pod/app\n", {"pod/cpu.max": "300000 100000\n", "pod/app/cpu.max": "max 100000\n"}, 3),
        ("0::/pod/a:b\n", {"pod/cpu.max": "800000 100000\n", "pod/a:b/cpu.max": "200000 50000\n"}, 4),
        ("0::/mine\n", {"other/cpu.max": "100000 100000\n"}, 64),
        ("4:cpu,cpuacct:/docker/abc\n0::/\n", {"cpu/cpu.cfs_quota_us": "400000\n", **PERIOD}, 4),
        ("1:cpu:/\n", {"cpu/cpu.cfs_quota_us": "-1\n", **PERIOD}, 64),
        ("3:cpuset:/\n", {"cpu/cpu.cfs_quota_us": "400000\n", **PERIOD}, 64),
        ("0::/\n", {"cpu.max": "100000 0\n"}, 64),
        (None, {}, 64),
    ],
)
def test_a_quota_limits_the_cores(tmp_path, monkeypatch, membership, files, expected):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    if membership:
        (tmp_path / "cgroup").write_text(membership)
    monkeypatch.setattr(cores, "_MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(cores, "_GROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    assert cores.usable_cores() == expected
