# Every target installs what it needs: Debian packages (through sudo, unless you are root) and a virtual environment.
BUILD := $(CURDIR)/.build
VENV := $(BUILD)/venv
LINK := $(BUILD)/collections/ansible_collections/cockpit_fleet/access
AS_ROOT := $(if $(filter 0,$(shell id -u)),,sudo)
LAB_PACKAGES := podman runc iptables mmdebstrap debian-archive-keyring openssh-client python3-venv git
TEST_PACKAGES := chromium procps shellcheck sudo

export PATH := $(VENV)/bin:$(PATH):/usr/sbin
export ANSIBLE_COLLECTIONS_PATH := $(BUILD)/collections
export PYTHONWARNINGS := ignore:DSA is deprecated
unexport PYTHONDONTWRITEBYTECODE

define install
	@dpkg-query -W -f '$${db:Status-Status}\n' $(1) 2>&1 | grep -qvx installed || exit 0; \
	$(AS_ROOT) apt-get update -qq; \
	$(AS_ROOT) env DEBIAN_FRONTEND=noninteractive apt-get install -qq $(1)
endef

.PHONY: test lint sanity unit system matrix differential molecule demo demo-down bench vm compat docs setup packages test-packages images clean

test:
	$(MAKE) --jobs 2 --output-sync molecule lint sanity unit
	$(MAKE) system

lint: setup
	ruff check .
	ruff format --check .
	mypy
	ANSIBLE_HOME=$(BUILD)/lint ansible-lint </dev/null
	python -m tools.generate --check

sanity: setup test-packages
	tools/sanity.sh </dev/null

unit: setup test-packages
	pytest -q tests/unit

molecule: images
	molecule test </dev/null

# Chromium drops its requests whenever another test's container changes the network, so it runs alone.
system: SELECTED := not matrix
matrix: SELECTED := matrix
system matrix: images test-packages
	pytest -q -n 4 --dist worksteal -m '$(SELECTED) and not browser' tests/system </dev/null
	pytest -q -m '$(SELECTED) and browser' tests/system </dev/null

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

docs: setup
	python -m tools.generate

images: setup
	python -m tests.lab images

setup: packages $(VENV)/installed
	@mkdir -p $(dir $(LINK)) && ln -sfn $(CURDIR) $(LINK)

packages:
	$(call install,$(LAB_PACKAGES))

test-packages: packages
	$(call install,$(TEST_PACKAGES))

$(VENV)/installed: requirements-dev.txt | packages
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --requirement $<
	touch $@

clean: demo-down
	$(AS_ROOT) rm -rf $(BUILD)
