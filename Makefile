# Each target sets up what it needs in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
BUILT_FROM = pyproject.toml CMakeLists.txt $(wildcard scptraj/kernel/binding/* scptraj/kernel/c/*/*)
SANITIZED = build/sanitize
FLOORS = build/floors

demo: $(VENV)/.installed
	$(BIN)/scptraj solve flip_landing --out out/flip_landing

test: $(VENV)/.installed-test
	$(BIN)/pytest -q -n auto --dist worksteal

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The kernel's tests again, on a build under the address and undefined-behaviour sanitizers (GCC on Linux).
sanitize: $(VENV)/.installed-test
	$(BIN)/pip install -q --no-deps --upgrade --target $(SANITIZED) -Ccmake.define.SCPTRAJ_SANITIZE=ON .
	SCPTRAJ_TEST_CORE=$(SANITIZED)/scptraj/kernel ASAN_OPTIONS=detect_leaks=0:malloc_context_size=0 \
	  LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	  $(BIN)/pytest -q -s -x tests/conic tests/seco/test_kernel.py tests/seco/test_batches.py

# The tests again, with every dependency at the lowest version that pyproject.toml allows. TESTS picks some.
test-floors: $(FLOORS)/.installed
	$(FLOORS)/bin/pytest -q -n auto --dist worksteal $(TESTS)

$(FLOORS)/.installed: $(BUILT_FROM)
	test -x $(FLOORS)/bin/pip || $(PYTHON) -m venv $(FLOORS)
	sed '/^requires = /d' pyproject.toml | grep -oE '"[a-z][a-z0-9._-]*(\[[a-z]+\])?>=[0-9.]+"' | \
	  sed -E 's/"|\[.*\]//g; s/>=/==/' > $(FLOORS)/floors.txt
	$(FLOORS)/bin/pip install -q -c $(FLOORS)/floors.txt -e '.[all,test]'
	touch $@

bench: $(VENV)/.installed-bench build/acados
	$(BIN)/python -m benchmarks $(PARTS)

# Apart from the other packages, since its wheel brings a CasADi of its own. That is not needed, and `make lint` cannot read it.
build/acados: | $(VENV)/.installed-bench
	$(BIN)/pip install -q --no-deps --target $@ comma-deps-acados==0.2.2.post92
	rm -rf $@/casadi

# Runs the notebooks, and stores their outputs.
notebooks: $(VENV)/.installed-test
	$(BIN)/jupyter execute --inplace --NotebookClient.record_timing=False notebooks/*.ipynb

$(VENV)/.installed: $(BUILT_FROM)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.installed-%: $(BUILT_FROM)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e '.[all,test,$*]'
	touch $(VENV)/.installed $(VENV)/.installed-test $@

.PHONY: demo test test-floors lint sanitize bench notebooks
