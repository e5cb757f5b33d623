PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test clean

demo: .venv/.product
	$(BIN)/seisdemult run configs/automatic.yaml --overwrite --set output.qc=
	$(BIN)/seisdemult qc configs/automatic.yaml --overwrite --truth sample_data/true_primaries.sgy
	@echo "Open the QC page: $(CURDIR)/out/qc.html"

test: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n 2

clean:
	rm -rf .venv out build dist *.egg-info

.venv/.product: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.tools: .venv/.product
	$(BIN)/pip install --quiet --editable ".[cluster,dev]"
	touch $@
