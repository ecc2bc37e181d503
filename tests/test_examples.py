"""The examples, and the code in the README and the manual, run as they stand."""

import json
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import netCDF4
import pytest

import eoscribe
from tests.processes import in_process
from tests.support import ROOT

EXAMPLES = sorted(path for path in (ROOT / "examples").rglob("*") if path.suffix in (".py", ".sh"))
SCORED = {"invert_backscatter.py", "wind_service.py"}  # each has a test that checks its results
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

# A `python` or `sh` block runs, and one titled with a file name is saved under it. A `console` block does not run.
BLOCK = re.compile(r'^```(python|sh|toml|cdl)(?: title="([\w.]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def execute(script, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = [sys.executable, script] if script.suffix == ".py" else ["sh", "-e", script]
    result = subprocess.run(
        command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True, timeout=300
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_the_service_goes_on_after_a_damaged_input(tmp_path):
    log = [json.loads(line) for line in execute(ROOT / "examples" / "wind_service.py", tmp_path).splitlines()]
    assert ["is truncated" in (entry["error"] or "") for entry in log] == [False, True, False]
    assert len(list(tmp_path.glob("out/service/winds/*"))) == 2
    for entry in log[::2]:
        path = tmp_path / "out/service/winds" / entry["output"]
        assert eoscribe.validate(path).findings == ()
        with netCDF4.Dataset(path) as file:
            assert (file.input_files, file.comment.endswith("in 120 rows")) == (entry["input"], True)


@pytest.mark.slow
@pytest.mark.parametrize("example", [path for path in EXAMPLES if path.name not in SCORED], ids=lambda path: path.name)
def test_example(tmp_path, example):
    execute(example, tmp_path)
    assert any(path.is_file() for path in tmp_path.rglob("*"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))],
    ids=lambda path: str(path.relative_to(ROOT)),
)
def test_snippets(tmp_path, page):
    """A page's Python blocks are one program. Its shell blocks follow, in the same directory."""
    scripts = {"python": "", "sh": ""}
    for language, title, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            (tmp_path / title).write_text(code, encoding="utf-8")
        elif language in scripts:
            scripts[language] += code
    for name, code in zip(("page.py", "page.sh"), scripts.values(), strict=True):
        (tmp_path / name).write_text(code, encoding="utf-8")
    if scripts["python"]:
        status, output = in_process(runpy.run_path, "page.py", None, "__main__", cwd=tmp_path)
        assert status == 0, output
    if ".cdl" in scripts["sh"] and not shutil.which("ncgen"):
        pytest.skip("needs ncgen")
    if scripts["sh"]:
        execute(tmp_path / "page.sh", tmp_path)
