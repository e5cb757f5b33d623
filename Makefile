PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt --editable

.PHONY: demo demo-line test test-indices settings constraints clean

demo: .venv/.product
	$(BIN)/seisdemult run configs/automatic.yaml --overwrite --set output.qc=
	$(BIN)/seisdemult qc configs/automatic.yaml --overwrite --truth sample_data/true_primaries.sgy
	@echo "Open the QC page: $(CURDIR)/out/qc.html"

# From the shots of a modelled 2D line alone: predict the multiples, then subtract them.
demo-line: .venv/.product
	$(BIN)/seisdemult synth out/line --line --overwrite
	$(BIN)/seisdemult predict srme out/line/data.sgy out/line/srme.sgy --overwrite
	$(BIN)/seisdemult run out/line/config.yaml --overwrite
	$(BIN)/seisdemult qc out/line/config.yaml --overwrite --set output.qc=out/line/qc.html \
		--truth out/line/true_primaries.sgy
	@echo "Open the QC page: $(CURDIR)/out/line/qc.html"

test: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n 2

# Kernels do not check their indices. Here they are compiled again so that they do.
KERNEL_TESTS := tests/compiled/test_lanes.py tests/solver tests/separation/numerics \
	tests/separation/dips/test_numerics.py tests/separation/bounds tests/separation/test_api.py \
	tests/prediction tests/synth/test_line.py
test-indices: .venv/.tools
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -n 2 $(KERNEL_TESTS)

settings: .venv/.tools
	$(BIN)/python -m tests.config.settings_page

# Takes the newest versions that pyproject.toml allows. Run the tests before committing the result.
constraints:
	$(PYTHON) -m venv --clear build/newest
	build/newest/bin/pip install --quiet --editable ".[cluster,dev]"
	echo "# The versions that the tests last passed with. make constraints renews them." > build/pins
	build/newest/bin/pip freeze --exclude-editable >> build/pins
	mv build/pins constraints.txt

clean:
	rm -rf .venv out build dist *.egg-info

.venv/.product: pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) .
	$(BIN)/python -m compileall -q seisdemult  # pip does that for all but an editable install
	touch $@

.venv/.tools: .venv/.product
	$(INSTALL) ".[cluster,dev]"
	touch $@
