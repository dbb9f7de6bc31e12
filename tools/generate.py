"""Write every generated file of the project. `make docs` runs this, and `make lint` runs it with --check."""

import argparse
import functools
from collections.abc import Callable

from . import changelog, feature_index, options, reference, releases, return_blocks, schema
from .project import PROJECT


def generated_files() -> dict[str, Callable[[], str]]:
    """Return the function that renders each file, by path, in the order in which the files must be written."""
    files: dict[str, Callable[[], str]] = {
        feature_index.FILE: feature_index.render,
        "docs/policy.schema.json": schema.render,
        "plugins/doc_fragments/options.py": options.render_doc_fragments,
        "roles/cockpit_access/meta/argument_specs.yml": options.render_role_spec,
    }
    for module in return_blocks.module_names():
        files[f"plugins/modules/{module}.py"] = functools.partial(return_blocks.render_module, module)
    # These come last, because they read the documentation in the files above.
    files[releases.FILE] = releases.render
    files["docs/reference.md"] = reference.render
    files[changelog.DATA] = changelog.render_data
    files[changelog.PAGE] = changelog.render_page
    return files


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if a file is out of date")
    arguments = parser.parse_args()

    for name, render in generated_files().items():
        path = PROJECT / name
        text = render()
        if path.exists() and path.read_text() == text:
            continue
        if arguments.check:
            raise SystemExit(f"{name} is out of date. Run: make docs")
        path.write_text(text)

    errors = list(releases.errors())
    if errors:
        raise SystemExit("\n".join(errors))


if __name__ == "__main__":
    main()
