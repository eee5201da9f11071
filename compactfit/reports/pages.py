"""Self-contained HTML pages."""

import re
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from .. import __version__
from ..display import Findings
from ..files import publish
from .svg import svg


def _unbroken_flags(text: str) -> Markup:
    return Markup(re.sub(r"--[a-z][\w-]*", r"<code>\g<0></code>", str(escape(text))))


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("compactfit.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"svg": svg, "flags": _unbroken_flags}
    return templates


def render(template: str, **content: Any) -> str:
    return _templates().get_template(template).render(version=__version__, **content)


def save_findings(stem: str, headline: str, findings: Findings, folder: Path, inputs: list[Path]) -> list[str]:
    """STEM.html, its charts as STEM.png, and the findings' own files. Returns notes."""
    contents: dict[str, str | bytes] = dict(findings.files)
    contents[f"{stem}.html"] = render("findings.html", title=f"compactfit {stem}", headline=headline, findings=findings)
    if findings.charts:
        from .drawing import picture

        contents[f"{stem}.png"] = picture(findings.charts, "png")
    return publish(folder, contents, inputs)
