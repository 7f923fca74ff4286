PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test long-checks lint vignettes clean FORCE

demo: .venv/.core
	$(BIN)/screendoe demo

test: .venv/.dev
	$(BIN)/python -m pytest -n 2

long-checks: .venv/.dev
	$(BIN)/python -m pytest -n 2 validation/checks

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

vignettes: $(patsubst vignettes/%.py,build/vignettes/%.html,$(wildcard vignettes/*.py))

# A cell tagged "check" asserts what the text claims. It runs, but is not shown.
build/vignettes/%.html: vignettes/%.py .venv/.vignettes FORCE
	mkdir -p $(@D)
	PATH="$(CURDIR)/$(BIN):$$PATH" jupytext --quiet --to ipynb --set-kernel python3 --execute --run-path vignettes \
		--output $(@:.html=.ipynb) - --from py:percent < $<
	$(BIN)/jupyter-nbconvert --to html --template basic --template-file vignettes/page.html.j2 --log-level ERROR \
		--TemplateExporter.extra_template_paths pycore/screendoe/reports/templates \
		--CoalesceStreamsPreprocessor.enabled True --TagRemovePreprocessor.remove_cell_tags check $(@:.html=.ipynb)

clean:
	rm -rf .venv build dist

.venv/.core: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev: .venv/.core
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

.venv/.vignettes: .venv/.core
	$(BIN)/python -m pip install --quiet --editable ".[vignettes]"
	touch $@
