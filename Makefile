PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt --editable
COVERAGE := $(if $(CI),--cov)  # pyproject.toml has its floor

.PHONY: demo demo-line demo-published test lint compiled test-ablations test-indices test-slurm settings \
	constraints clean

demo: .venv/.product
	$(BIN)/seisdemult run configs/automatic.yaml --overwrite --set output.qc=
	$(BIN)/seisdemult qc configs/automatic.yaml --overwrite --truth sample_data/true_primaries.sgy
	@echo "Open the QC page: $(CURDIR)/out/qc.html"

# From the shots of a modelled 2D line alone: predict the multiples, then subtract them.
PREDICTED := --set 'templates={predict: srme}' --set output.report=out/line/report.json
demo-line: .venv/.product
	$(BIN)/seisdemult synth out/line --line --overwrite
	$(BIN)/seisdemult run out/line/config.yaml --overwrite $(PREDICTED)
	$(BIN)/seisdemult qc out/line/config.yaml --overwrite $(PREDICTED) \
		--set output.qc=out/line/qc.html --truth out/line/true_primaries.sgy
	@echo "Open the QC page: $(CURDIR)/out/line/qc.html"

# The papers' workflow, and then its first pass alone. Each prints its SNR against the truth.
PUBLISHED := configs/published.yaml --overwrite
TRUTH := --truth sample_data/true_primaries.sgy
UNARY := --set method=unary --set 'output={primaries: out/unary_primaries.sgy}'
demo-published: .venv/.product
	$(BIN)/seisdemult run $(PUBLISHED)
	$(BIN)/seisdemult run $(PUBLISHED) --quiet $(UNARY)
	@echo "The unary filters alone:"
	@$(BIN)/seisdemult qc $(PUBLISHED) --quiet $(TRUTH) $(UNARY) --output out/unary_qc.html
	@echo "M+LFBF, with bounds from them:"
	@$(BIN)/seisdemult qc $(PUBLISHED) --quiet $(TRUTH) --output out/published_qc.html
	@echo "Open the QC page: $(CURDIR)/out/published_qc.html"

test: .venv/.tools
	$(MAKE) -j 2 lint compiled
	$(BIN)/pytest -n 2 $(COVERAGE)

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Once, or each worker of pytest would compile the same kernels. Many tests also start the command.
compiled: .venv/.tools
	$(BIN)/python -m compileall -q seisdemult
	$(BIN)/python -c "from benchmarks import cases; cases.score(cases.shot(1))"

# Each stage, guard and tuned constant of the first pass, on a case that is worse without it.
test-ablations: .venv/.tools
	$(BIN)/pytest -n 2 tests/ablation

# Starts a Slurm of one node on loopback. It needs root, and slurmctld, slurmd and slurm-client.
test-slurm: .venv/.tools
	$(BIN)/pytest tests/slurm

# Kernels do not check their indices. Here they are compiled again so that they do.
KERNEL_TESTS := tests/compiled/test_lanes.py tests/solver tests/separation/numerics \
	tests/separation/bounds tests/separation/test_api.py \
	tests/prediction tests/synth/test_line.py
test-indices: .venv/.tools
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -n 2 $(KERNEL_TESTS)

settings: .venv/.tools
	$(BIN)/python -m tests.config.settings_page
	$(BIN)/python -m tests.api_page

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
