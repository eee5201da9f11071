"""Self-contained HTML pages."""

import re
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from .. import __version__
from ..display import Findings
from ..files import publish
from .svg import svg


def _unbroken_flags(text: str) -> Markup:
    """Escape `text`, and mark its command-line flags as code so that no line breaks inside one."""
    return Markup(re.sub(r"--[a-z][\w-]*", r"<code>\g<0></code>", str(escape(text))))


_TEMPLATES = Environment(
    loader=PackageLoader("compactfit.reports"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {"svg": svg, "flags": _unbroken_flags}


def render(template: str, **content: Any) -> str:
    """Fill the Jinja `template` with `content`, which is escaped."""
    return _TEMPLATES.get_template(template).render(version=__version__, **content)


def save_findings(stem: str, headline: str, findings: Findings, folder: Path, inputs: list[Path]) -> list[str]:
    """Write STEM.html, its charts as STEM.png, and the findings' own files.

    Args:
        stem: The command's name, for the files and the title.
        headline: The page's first sentence.
        findings: What the page shows.
        folder: Where to write.
        inputs: Files that must not be replaced.

    Returns:
        The notes of `publish`.
    """
    contents: dict[str, str | bytes] = dict(findings.files)
    contents[f"{stem}.html"] = render("findings.html", title=f"compactfit {stem}", headline=headline, findings=findings)
    if findings.charts:
        from .drawing import picture

        contents[f"{stem}.png"] = picture(findings.charts, "png")
    return publish(folder, contents, inputs)
