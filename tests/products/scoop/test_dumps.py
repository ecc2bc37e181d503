"""Our files against the dumps in the specification, variable by variable."""

import re

import netCDF4
import numpy as np
import pytest

import eoscribe
from eoscribe.products import ScoopL1b, ScoopL1r, ScoopL2, ScoopRads
from tests.support import SPECS, needs_specs

pytestmark = needs_specs

TYPES = {"byte": "i1", "short": "i2", "int": "i4", "long": "i8", "float": "f4", "double": "f8"}
SCANNING_ERRORS = {
    "11b": "l1b",
    "llb": "l1b",
    "llr": "l1r",
    ": FillValue": ":_FillValue",
    "units = ''": "units = '-'",  # of misfit_1Hz; Table 4-1 has the hyphen
    "Amplitudine": "Amplitude",
}
ONLY_IN_A_TABLE = {
    ScoopL1b: {"gaussian_fitting_centre_pointing_l1b_echo_sar_ku"},
    ScoopL2: {"Mod_iono_20Hz", "Mod_iono_1Hz"},
}
SECTIONS = {
    ScoopL1b: ("netcdf file://", "2.4 File Naming Convention", 56),
    ScoopL2: ("time_1Hz = 315", "5 RDSAR Product Specification", 83),
    ScoopL1r: ("netcdf CS_LTA__", "5.3 RDSAR final product", 57),
    ScoopRads: ("netcdf c2p0102c049", "6 Wet Troposphere Correction Product", 109),
}
_VALUE = r'(?:"(?:[^"\\]|\\.)*"|[^;"])*'


def section(cls):
    text = (SPECS / "scoop-psd-1.5.txt").read_text(encoding="utf-8")
    start = text.index(SECTIONS[cls][0])
    text = " ".join(text[start : text.index(SECTIONS[cls][1], start)].replace("```", "").replace("\\t", " ").split())
    for scanned, meant in SCANNING_ERRORS.items():
        text = text.replace(scanned, meant)
    return text


def parse_cdl(text):
    """Return the dimensions, each variable's type, dimensions and attributes, and the global attributes."""
    head, _, rest = text.partition("variables:")
    body, _, tail = rest.partition("// global attributes:")
    variables = {}
    for match in re.finditer(rf"\b({'|'.join(TYPES)}) (\w+)(?:\((.*?)\))? ?;|:(\w+) = ({_VALUE});", body):
        if match[1]:
            attributes = {}
            variables[match[2]] = TYPES[match[1]], tuple(re.findall(r"[a-z]\w+", match[3] or "")), attributes
        else:
            attributes[match[4]] = literal(match[5])
    dimensions = {name: int(size) for name, size in re.findall(r"(\w+) = (\d+)", head)}
    return dimensions, variables, {name: literal(value) for name, value in re.findall(rf":(\w+) = ({_VALUE});", tail)}


def literal(text):
    text = text.strip()
    if text.startswith('"'):
        return text[1:-1].strip()
    dtype = {"b": "i1", "s": "i2"}.get(text[-1], "f8" if "." in text else "i4")
    return np.array([float(number.rstrip("bs")) for number in text.split(",")]).astype(dtype)


def parse_matlab(text):
    variables = {}
    pieces = re.split(r"(\w+) (?:- )?Size: \d+x1 (?:- )?Dimensions: (\w+) (?:- )?Datatype: (\w+)", text)
    for name, dimension, kind, rest in zip(*(pieces[first::4] for first in (1, 2, 3, 4)), strict=True):
        found = re.findall(r"(long name|\w+) = '([^']*)'", rest)
        variables[name] = TYPES[kind], (dimension,), {key.replace(" ", "_"): value for key, value in found}
    return {"time": 6316, "time_1Hz": 315}, variables, {}


def assert_same(ours, theirs, where):
    if isinstance(theirs, str):
        assert ours == theirs, where
    else:
        assert (np.ravel(ours).tolist(), np.asarray(ours).dtype) == (theirs.tolist(), theirs.dtype), where


@pytest.mark.parametrize("cls", SECTIONS)
def test_every_variable_and_attribute(cls, sample, tmp_path):
    dimensions, variables, header = (parse_matlab if cls is ScoopL2 else parse_cdl)(section(cls))
    assert len(variables) == SECTIONS[cls][2]

    with netCDF4.Dataset(eoscribe.write(sample(cls), tmp_path)) as file:
        extra = ONLY_IN_A_TABLE.get(cls, set())
        assert [name for name in file.variables if name not in extra] == list(variables)
        assert extra <= set(file.variables)
        assert set(file.dimensions) == set(dimensions)
        assert all(len(file.dimensions[name]) == size for name, size in dimensions.items() if "time" not in name)

        for name, (dtype, shape, attributes) in variables.items():
            ours = file[name]
            assert (ours.dtype, ours.dimensions) == (np.dtype(dtype), shape), name
            assert {*ours.ncattrs(), "comment"} == {*attributes, "comment"}, name
            if "stack (con" in attributes["long_name"]:  # a paragraph of explanation follows the name
                attributes["long_name"] = attributes["long_name"].partition(" (")[0]
            for key in attributes.keys() - {"comment"}:
                assert_same(ours.getncattr(key), attributes[key], f"{name}:{key}")

        assert file.ncattrs() == list(header)
        for name, theirs in header.items():
            ours = file.getncattr(name)
            assert isinstance(ours, str) == isinstance(theirs, str), name
            if not isinstance(theirs, str):
                assert (np.asarray(ours).dtype, np.size(ours)) == (theirs.dtype, theirs.size), name
