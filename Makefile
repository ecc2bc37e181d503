PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Many tests start Python anew, and would compile the package each time.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow lint docs bench generate test-peers test-installs fuzz clean

# Synthesise an ASCAT orbit, then validate, summarise and plot it.
demo: $(VENV)/.demo
	rm -rf out/demo
	$(BIN)/eoscribe synth ascat-netcdf -o out/demo
	$(BIN)/eoscribe validate out/demo/*.nc
	$(BIN)/eoscribe info out/demo/*.nc
	$(BIN)/eoscribe plot out/demo/*.nc -o out/demo/winds.png

test: $(VENV)/.dev
	$(BIN)/pytest -n auto -m 'not slow'

test-slow: $(VENV)/.dev
	$(BIN)/pytest -n auto -m slow
	START_METHOD=spawn $(BIN)/pytest -n auto -m 'not slow' tests/reprocessing

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

docs: $(VENV)/.dev
	$(BIN)/mkdocs build --strict

bench: $(VENV)/.dev
	$(BIN)/python -m benchmarks
	$(BIN)/python -m benchmarks.targets
	$(BIN)/python -m benchmarks.startup
	$(BIN)/python -m benchmarks.synthesis
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.imager

generate: $(VENV)/.dev
	$(BIN)/python -m scripts.generate

# Third-party readers that are too large for CI, each in an environment of its own.
test-peers:
	set -e; for folder in $(dir $(wildcard tests/peers/*/requirements.txt)); do \
		env=$(VENV)-$$(basename $$folder); \
		$(PYTHON) -m venv $$env; \
		$$env/bin/pip install --quiet --editable . --requirement $$folder/requirements.txt pytest; \
		$$env/bin/pytest $$folder; \
	done

# A wheel and a git URL in clean environments, the tests on the lowest declared versions, and on conda-forge.
test-installs: $(VENV)/.dev
	$(BIN)/pytest tests/installs

# atheris itself grows by some kilobytes for each input, hence the high limit on memory.
FUZZ_SECONDS ?= 600
FUZZ_TARGETS ?= records netcdf3 bufr hdf5 chunks archives names times time-units header samples journal set param allow
fuzz: $(VENV)/.dev
	$(BIN)/pip install --quiet atheris
	set -e; for target in $(FUZZ_TARGETS); do \
		$(BIN)/python -m fuzz.parsers $$target out/fuzz/$$target \
			-max_total_time=$(FUZZ_SECONDS) -timeout=20 -rss_limit_mb=8192 -artifact_prefix=out/fuzz/; \
	done
	$(BIN)/python -m fuzz.mutate 1000

clean:
	rm -rf $(VENV) $(VENV)-* out site dist

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[plot]'
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	touch $@ $(VENV)/.demo
