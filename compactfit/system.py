"""The operating system, and what to tell its user about installing an optional part."""

import os
import platform
import sys

WINDOWS, MACOS, LINUX = "Windows", "macOS", "Linux"
# Read it as `system.NAME`, so that a test can stand in for another system.
NAME = {"win32": WINDOWS, "darwin": MACOS}.get(sys.platform, LINUX)


def has_vacask_wheel() -> bool:
    """Return whether the extra `vacask` installs anything here. Its markers in pyproject.toml say the same."""
    return NAME == LINUX or (NAME, platform.machine()) in ((WINDOWS, "AMD64"), (MACOS, "arm64"))


def advise_extra(extra: str) -> str:
    """Return the sentence that tells how to add one of compactfit's extras, with the tool that runs it now."""
    if "UV" in os.environ:  # set by `uv run`, whose environments have no pip
        return f"Put `--extra {extra}` after `uv run`."
    return f'Run `pip install "compactfit[{extra}]"`.'
