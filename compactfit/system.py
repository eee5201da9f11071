"""The operating system, and what to tell its user about installing an optional part."""

import os
import sys

WINDOWS, MACOS, LINUX = "Windows", "macOS", "Linux"
# Read it as `system.NAME`, so that a test can stand in for another system.
NAME = {"win32": WINDOWS, "darwin": MACOS}.get(sys.platform, LINUX)


def advise_extra(extra: str) -> str:
    """Return the sentence that tells how to add one of compactfit's extras, with the tool that runs it now."""
    if "UV" in os.environ:  # set by `uv run`, whose environments have no pip
        return f"Put `--extra {extra}` after `uv run`."
    return f'Run `pip install "compactfit[{extra}]"`.'
