"""Fuzz one of our own parsers with atheris.

python -m fuzz.parsers TARGET CORPUS_DIR [libFuzzer options]
"""

import sys
import warnings
from pathlib import Path

import atheris

# Tracing slows code down tenfold, so each target traces only the modules that parse its input.
TRACED = {
    "records": "formats.records codecs.header_values",
    "netcdf3": "formats.netcdf.classic formats.netcdf.container stored.name_matching codecs.cf_attributes",
    "bufr": "formats.bufr",
    "hdf5": "formats.hdf5 formats.netcdf.enhanced_loading contents.tables contents.links",
    "chunks": "formats.hdf5.chunk_reading formats.hdf5.chunk_writing formats.hdf5.planes files.compression",
    "archives": "files.archives files.opening files.compression",
    "names": "schema.file_name_patterns io.file_names codecs.time_text",
    "times": "codecs.time_text codecs.times",
    "time-units": "codecs.time_units codecs.times",
    "header": "interop.header_toml codecs.header_values",
    "samples": "scaffold",
    "journal": "reprocessing.journal reprocessing.journal_files reprocessing.delivery cli.report",
    "set": "interop.header_settings interop.header_toml codecs.header_values",
    "param": "cli.parameters reprocessing.arguments",
    "allow": "io.strictness",
}
TRACED_LIBRARIES = {"archives": ["zipfile", "tarfile"], "header": ["tomllib"], "param": ["tomllib"]}


def trace(target: str) -> None:
    """Trace the functions and methods of a target's modules, which must have been imported."""
    wanted = [f"eoscribe.{name}" for name in TRACED[target].split()] + TRACED_LIBRARIES.get(target, [])
    for name, module in list(sys.modules.items()):
        if any(name == prefix or name.startswith(f"{prefix}.") for prefix in wanted):
            things = [thing for thing in vars(module).values() if getattr(thing, "__module__", None) == name]
            things += [member for thing in things if isinstance(thing, type) for member in vars(thing).values()]
            for thing in things:
                function = getattr(thing, "__wrapped__", thing)
                if hasattr(function, "__code__"):
                    atheris.instrument_func(function)


def main(name: str, corpus: Path, options: list[str]) -> None:
    import eoscribe
    from fuzz.targets import TARGETS

    target, seeds = TARGETS[name]
    warnings.simplefilter("ignore", eoscribe.EoscribeWarning)
    corpus.mkdir(parents=True, exist_ok=True)
    for index, seed in enumerate(seeds()):
        (corpus / f"seed-{index}").write_bytes(seed)
        target(seed)  # which imports what it needs
    trace(name)

    def keeping_faults(data: bytes) -> None:
        try:
            target(data)
        except Exception:
            corpus.with_name(f"{name}-fault").write_bytes(data)  # libFuzzer's own copy is lost if the exit hangs
            raise

    warnings.simplefilter("error", RuntimeWarning)
    atheris.Setup([sys.argv[0], str(corpus), *options], keeping_faults)
    atheris.Fuzz()


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), sys.argv[3:])
