# `make check` needs only Python. The other targets also install Debian packages, through sudo unless you are root.
BUILD := $(CURDIR)/.build
VENV := $(BUILD)/venv
IMPORTER := $(BUILD)/importer
ESLINT := $(BUILD)/eslint
ACTIONLINT := $(BUILD)/actionlint
LINK := $(BUILD)/collections/ansible_collections/cockpit_fleet/access
AS_ROOT := $(if $(filter 0,$(shell id -u)),,sudo)
LAB_PACKAGES := podman runc iptables mmdebstrap debian-archive-keyring openssh-client python3-venv git
TEST_PACKAGES := chromium procps shellcheck sudo
UNIT_WORKERS := 2
ANSIBLE_CORE := 2.16

export PATH := $(VENV)/bin:$(PATH):/usr/sbin:$(ACTIONLINT)/bin
export ANSIBLE_COLLECTIONS_PATH := $(BUILD)/collections
export PYTHONWARNINGS := ignore:DSA is deprecated
unexport PYTHONDONTWRITEBYTECODE

define install
	@dpkg-query -W -f '$${db:Status-Status}\n' $(1) 2>&1 | grep -qvx installed || exit 0; \
	$(AS_ROOT) apt-get update -qq; \
	$(AS_ROOT) env DEBIAN_FRONTEND=noninteractive apt-get install -qq $(1)
endef

.PHONY: test check lint unit sanity ansible-test galaxy workflows system matrix limits differential molecule mutation
.PHONY: demo demo-down bench vm compat docs venv setup packages test-packages images clean

# The test packages are installed here, so a unit test that lacks a program fails instead of skipping.
test: setup test-packages
	REQUIRE_PROGRAMS=1 $(MAKE) --jobs 2 --output-sync sanity molecule unit lint galaxy
	$(MAKE) system

check:
	$(MAKE) --jobs 2 --output-sync lint unit

lint: venv $(ESLINT)/installed
	ruff check .
	ruff format --check .
	mypy
	$(ESLINT)/node_modules/.bin/eslint --config $(ESLINT)/eslint.config.mjs --max-warnings 0 plugins
	ANSIBLE_HOME=$(BUILD)/lint ansible-lint </dev/null
	antsibull-changelog lint
	antsibull-changelog lint-changelog-yaml --strict changelogs/changelog.yaml
	python -m tools.generate --check

# pyproject.toml has the coverage threshold.
unit: venv
	pytest -q -n $(UNIT_WORKERS) --dist worksteal --cov=plugins tests/unit </dev/null

# For a quicker look: make mutation SAMPLE=600 LIMIT=2 FILES=_features/grants
mutation: venv
	python -m tools.mutation $(FILES) $(if $(SAMPLE),--sample $(SAMPLE)) $(if $(LIMIT),--limit $(LIMIT)) </dev/null

sanity: setup test-packages
	tools/ansible_test.sh sanity </dev/null

# Sanity and the unit tests, as ansible-test runs them, on any release: make ansible-test ANSIBLE_CORE=2.18
ansible-test: CORE_VENV = $(BUILD)/ansible-$(ANSIBLE_CORE)
ansible-test: venv
	python3 -m venv $(CORE_VENV)
	$(CORE_VENV)/bin/pip install --quiet --upgrade 'ansible-core==$(ANSIBLE_CORE).*'
	PATH="$(CORE_VENV)/bin:$$PATH" tools/ansible_test.sh sanity </dev/null
	PATH="$(CORE_VENV)/bin:$$PATH" tools/ansible_test.sh units --requirements </dev/null

galaxy: $(IMPORTER)/installed
	PATH="$(IMPORTER)/bin:$$PATH" tools/galaxy_import.sh </dev/null

# Neither PyPI nor Debian 12 has actionlint's own build, so `make test` does not depend on it.
workflows:
	command -v actionlint || micromamba create --quiet --yes --prefix $(ACTIONLINT) --channel conda-forge actionlint=1.7.12
	env actionlint

molecule: images
	molecule test </dev/null

# Chromium drops its requests whenever another test's container changes the network, so it runs alone.
system: SELECTED := not matrix and not limits
matrix: SELECTED := matrix
system matrix: images test-packages
	pytest -q -n 4 --dist worksteal -m '$(SELECTED) and not browser' tests/system </dev/null
	pytest -q -m '$(SELECTED) and browser' tests/system </dev/null

limits: images
	pytest -q -n 2 --dist worksteal -m limits tests/system </dev/null

differential: images
	DIFFERENTIAL_ROUNDS=$${DIFFERENTIAL_ROUNDS:-20} pytest -q -n 3 -rP tests/system/test_differential.py </dev/null

demo: setup
	python -m tests.demo </dev/null

demo-down: setup
	python -m tests.lab down demo

bench: images
	python -m tests.bench </dev/null

vm: setup
	$(call install,qemu-system-x86 e2fsprogs)
	pytest -q tests/vm </dev/null

compat: images test-packages
	pytest -q -rP tests/compat </dev/null

docs: venv
	python -m tools.generate

images: setup
	python -m tests.lab images

# On Debian, the packages must come first: one of them gives Python its venv module.
setup: packages
	@$(MAKE) --no-print-directory venv

venv: $(VENV)/installed
	@mkdir -p $(dir $(LINK))
	@test $(LINK) -ef $(CURDIR) || ln -sfn $(CURDIR) $(LINK)

packages:
	$(call install,$(LAB_PACKAGES))

test-packages: packages
	$(call install,$(TEST_PACKAGES))

$(VENV)/installed: requirements-dev.txt
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --requirement $<
	touch $@

# galaxy-importer needs older versions of ansible-lint and attrs than the other tools, so it has its own environment.
$(IMPORTER)/installed: tools/requirements-galaxy.txt
	python3 -m venv $(IMPORTER)
	$(IMPORTER)/bin/pip install --quiet --requirement $<
	touch $@

# Node and npm come from a wheel in the virtual environment.
$(ESLINT)/installed: tools/eslint/package.json tools/eslint/eslint.config.mjs | $(VENV)/installed
	mkdir -p $(ESLINT)
	cp $^ $(ESLINT)
	$(VENV)/bin/npm install --prefix $(ESLINT) --no-package-lock --ignore-scripts --no-audit --no-fund --loglevel error
	touch $@

clean: demo-down
	$(AS_ROOT) rm -rf $(BUILD)
