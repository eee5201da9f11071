BIN := .venv/bin

.PHONY: demo app test test-slow lint docs wheel bench

demo:
	@sh scripts/setup
	$(BIN)/compactfit demo

app:
	@sh scripts/setup app
	$(BIN)/compactfit app

test:
	@sh scripts/setup test
	$(BIN)/pytest -q -n 2 -m "not slow"

test-slow:
	@sh scripts/setup test
	$(BIN)/pytest -q -n 2 -m slow

lint:
	@sh scripts/setup test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs:
	@sh scripts/setup docs
	$(BIN)/mkdocs build

wheel:
	@sh scripts/setup
	sh scripts/check-wheel

bench:
	@sh scripts/setup bench,test
	$(BIN)/python -m bench $(ONLY)
