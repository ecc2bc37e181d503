"""Two steps that differ never share a fingerprint, and one step has the same in every process."""

import json
import os
import random
import subprocess
import sys
import threading
import types
from collections import OrderedDict, defaultdict
from functools import partial

import numpy as np
import pytest

import eoscribe
from eoscribe.reprocessing.fingerprints import fingerprint
from tests.reprocessing import steps
from tests.reprocessing.buoys import PRODUCT

# Each way for a step to reach a number: the text for its module, with `use` as what the step calls, and for `tables`.
ROUTES = {
    "constant": ("def use(): return NUMBER", ""),
    "global": ("GAIN_ID = NUMBER\ndef use(): return GAIN_ID", ""),
    "table": ("T_ID = {'a': [1, (2, NUMBER)], 'b': {'x', 'y', 'z'}}\ndef use(): return T_ID", ""),
    "array": ("A_ID = numpy.array([1, NUMBER])\ndef use(): return A_ID", ""),
    "set": ("S_ID = types.SimpleNamespace(s={'p', 'q', 'r', ('s', NUMBER)})\ndef use(): return S_ID", ""),
    "set of functions": ("F_ID = {lambda: 0, lambda: 'a', lambda: NUMBER}\ndef use(): return F_ID", ""),
    "default": ("def use(x=NUMBER): return x", ""),
    "keyword default": ("def use(*, x=NUMBER): return x in {'a', 'b', 'c'}", ""),
    "closure": ("def make_ID(x): return lambda: x\nuse = make_ID(NUMBER)", ""),
    "partial": ("use = functools.partial(max, 0, NUMBER)", ""),
    "cache": ("@functools.cache\ndef use(): return NUMBER", ""),
    "dispatch": ("@functools.singledispatch\ndef use(x): pass\nuse.register(int, lambda x: NUMBER)", ""),
    "function attribute": ("def use(): pass\nuse.gain = NUMBER", ""),
    "in a library's object": ("N_ID = types.SimpleNamespace(f=[lambda: NUMBER])\ndef use(): return N_ID", ""),
    "dataclass": ("@dataclasses.dataclass(slots=True)\nclass use:\n gain: float = NUMBER", ""),
    "attrs": ("@attrs.frozen\nclass use:\n gain: float = attrs.Factory(lambda: NUMBER)", ""),
    "enum": ("class use(enum.Enum):\n GAIN = NUMBER\n NAME = 'x'", ""),
    "submodule": ("def use(): return PACKAGE.inner.tables.V_ID", "V_ID = NUMBER"),
    "submodule's function": ("def use(): return PACKAGE.inner.tables.f_ID()", "def f_ID(): return NUMBER"),
    "module as an argument": ("def use(m=PACKAGE.inner.tables): return m.V_ID", "V_ID = NUMBER"),
    "computed name": ("def use(): return getattr(PACKAGE.inner.tables, 'V' + str(ID))", "VID = NUMBER"),
    "import in a function": ("def use():\n from .inner import late\n return late.V_ID", "V_ID = NUMBER"),
}
PRINT_FINGERPRINTS = """
import importlib, json, pathlib, sys
from eoscribe.reprocessing.fingerprints import fingerprint
found = {}
for folder in sorted(pathlib.Path().glob("*_*")):
    sys.path.insert(0, str(folder.absolute()))
    found[folder.name] = fingerprint(importlib.import_module("processor.steps").step)
    for name in [name for name in sys.modules if name.startswith("processor")]:
        del sys.modules[name]
print(json.dumps(found))
"""


def write_step(folder, routes, numbers):
    texts = {"steps": "import dataclasses, enum, functools, types, attrs, numpy\nimport processor.inner.tables\n"}
    texts |= {"__init__": "", "inner/__init__": "", "inner/tables": "", "inner/late": ""}
    for index, (route, number) in enumerate(zip(routes, numbers, strict=True)):
        other = "inner/late" if route == "import in a function" else "inner/tables"
        for module, text in zip(("steps", other), ROUTES[route], strict=True):
            for word, value in {"NUMBER": number, "ID": index, "PACKAGE": "processor", "use": f"use{index}"}.items():
                text = text.replace(word, str(value))
            texts[module] += f"{text}\n"
    texts["steps"] += f"def step(product): return [{', '.join(f'use{n}' for n in range(len(routes)))}]\n"
    (folder / "processor" / "inner").mkdir(parents=True)
    for module, text in texts.items():
        (folder / "processor" / f"{module}.py").write_text(text)


@pytest.mark.slow
def test_one_change_to_a_random_step_changes_its_fingerprint_and_a_hash_seed_does_not(tmp_path):
    chance = random.Random(28)
    changed_routes = [*ROUTES] * 3
    for trial, changed_route in enumerate(changed_routes):
        routes = [changed_route, *chance.choices([*ROUTES], k=chance.randrange(5))]
        chance.shuffle(routes)
        numbers = [chance.choice([1, 2, 0.5, -3]) for _ in routes]  # few, so that some are equal
        write_step(tmp_path / f"{trial}_before", routes, numbers)
        numbers[routes.index(changed_route)] += 1
        write_step(tmp_path / f"{trial}_after", routes, numbers)

    def in_a_process(seed):  # the second has the modules from their bytecode files
        command = [sys.executable, "-c", PRINT_FINGERPRINTS]
        environment = os.environ | {"PYTHONHASHSEED": seed, "PYTHONDONTWRITEBYTECODE": ""}
        return json.loads(subprocess.check_output(command, cwd=tmp_path, env=environment))

    found = in_a_process("1")
    assert [route for n, route in enumerate(changed_routes) if found[f"{n}_before"] == found[f"{n}_after"]] == []
    assert in_a_process("2") == found


def test_values_that_differ_only_in_structure_or_type():
    first, second = steps.faster, steps.raising
    loop = []
    loop.append(loop)
    values = [
        *[(first, second, first), (first, second, second), (first, second)],
        *[{"model": {"name": 1}, "bias": 2}, {"model": {"name": 1, "bias": 2}}, [[1], 2], [[1, 2]], loop, [[]]],
        *[1, 1.0, True, "1", b"1", np.float32(1), np.float64(1), 0.0, -0.0, 10**5000, 1j, None, "None"],
        *[{}, OrderedDict(), defaultdict(int), defaultdict(float), set(), frozenset(), (), []],
        *[np.zeros(4), np.zeros((2, 2)), np.zeros(4, int), np.ma.masked_all(1), np.sin, np.cos, min, max],
        *[types.SimpleNamespace(lock=threading.Lock(), bias=bias) for bias in (1, 2)],
        *[lambda a, b: a - b, lambda b, a: b - a],
    ]
    assert len({fingerprint(partial(steps.faster, by=value)) for value in values}) == len(values)


def test_a_deep_table_and_a_variable_without_a_value():
    def step(product):
        return later

    table = []
    for _ in range(5000):
        table = [table]
    before = fingerprint(step, table)
    later = 1
    assert fingerprint(step, table) != before


def test_a_global_with_the_name_of_an_attribute_does_not_count():
    module = {"__name__": "mine"}
    exec("def step(product): return product.summary", module)
    before = fingerprint(module["step"])
    module["summary"] = "of the last run"
    assert fingerprint(module["step"]) == before


def module_with_a_step(declaration, monkeypatch):
    module = types.ModuleType("mine")
    monkeypatch.setitem(sys.modules, "mine", module)
    exec(f"{declaration}\ndef step(product): return Buoys", vars(module))
    return module


def test_using_a_declared_class_does_not_change_a_step_that_names_it(tmp_path, monkeypatch):
    module = module_with_a_step(PRODUCT, monkeypatch)
    before = fingerprint(module.step)
    buoys = module.Buoys(header=module.Header(), time=["2024-03-01T12:00"], speed=[5.0])
    eoscribe.read(eoscribe.write(buoys, tmp_path, sync=False))
    assert fingerprint(module.step) == before


EDITS = [
    ("CF-1.8", "CF-1.9"),
    ("f4", "f8"),
    ("buoys_{day}", "moorings_{day}"),
    ("NETCDF4", "NETCDF3_CLASSIC"),
]


@pytest.mark.parametrize(("old", "new"), EDITS)
def test_a_change_to_a_declaration_changes_a_step_that_names_its_class(old, new, monkeypatch):
    def of(declaration):
        return fingerprint(module_with_a_step(declaration, monkeypatch).step)

    assert of(PRODUCT) == of(PRODUCT) != of(PRODUCT.replace(old, new))
