import html
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import compactfit as cf
from tests.devices import random_card, synthetic, synthetic_table

HOSTILE = "<img src=x onerror=alert(1)> $\\frac$\n.control\nshell ls"

# What the browser sees: requests, and each chart's labels that overlap or are cut off.
INSPECTION = """<script>onload = () => {
  const found = {requests: performance.getEntriesByType("resource").map(e => e.name), faults: [], labels: []};
  found.elements = document.querySelectorAll("img, iframe, object, embed, [src], [href^=http]").length;
  for (const chart of document.querySelectorAll("svg")) {
    const frame = chart.getBoundingClientRect();
    const boxes = [...chart.querySelectorAll("text")].map(t => [t.textContent, t.getBoundingClientRect()]);
    found.labels.push(boxes.map(([text]) => text));
    boxes.forEach(([text, a], k) => {
      if (a.left < frame.left - 1 || a.right > frame.right + 1 || a.top < frame.top - 1 || a.bottom > frame.bottom + 1)
        found.faults.push(`cut off: ${text}`);
      for (const [other, b] of boxes.slice(k + 1))
        if (Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 &&
            Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 2) found.faults.push(`${text} over ${other}`);
    });
  }
  found.wide = document.documentElement.scrollWidth > innerWidth;
  document.body.innerHTML = "<pre id=found></pre>";
  document.getElementById("found").textContent = JSON.stringify(found);
}</script>"""


def in_browser(page, folder):
    """The page's own policy would block both this script and any request, so the copy goes without it."""
    copy = folder / "inspected.html"
    copy.write_text(re.sub('<meta http-equiv="Content-Security-Policy".*', INSPECTION.replace("\\", "\\\\"), page))
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    flags = [
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--window-size=1250,900",
        f"--user-data-dir={folder}/profile",
    ]
    dom = subprocess.run(["chromium", *flags, *offline, "--dump-dom", copy.as_uri()], capture_output=True, timeout=90)
    return json.loads(html.unescape(re.search('<pre id="found">(.*?)</pre>', dom.stdout.decode(), re.S)[1]))


@pytest.mark.needs("chromium", "ngspice")
def test_the_page_is_readable_and_offline_in_a_browser(run, tmp_path):
    run("demo")
    page = Path("demo/report.html").read_text()
    found = in_browser(page, tmp_path)
    assert (found["requests"], found["faults"], found["elements"], found["wide"]) == ([], [], 0, False)
    assert len(found["labels"]) >= 9 and all({"Vgs (V)", "Vds (V)"} & set(labels) for labels in found["labels"])
    assert len(page.encode()) < 2e6
    assert page.index("The fit is") < page.index("<svg") < page.index("95 % interval") < page.index("compactfit demo")


@pytest.mark.needs("ngspice")
@pytest.mark.parametrize(("model", "flags"), [("diode", []), ("marinov", ["--drift", "curve"])])
def test_names_stay_text(run, model, flags):
    table = synthetic_table(random_card(model, 0, optional=False), 15, noise=0.01)
    file = "a&b.csv" if sys.platform == "win32" else f"{HOSTILE}.csv"
    table.assign(curve=HOSTILE + table["curve"]).to_csv(file, index=False)
    assert run("fit", file, "--model", model, "--figures", "pdf", *flags).status == 0
    page = Path("out/report.html").read_text()
    assert "<img" not in page and "&lt;img src=x" in page
    assert not any(".control" in Path("out", file).read_text() for file in ("dut.lib", "dut.va"))
    assert cf.Card.load("out/card.json").provenance["inputs"][0]["name"] == file
    pictures = [file for file in Path("out/figures").iterdir() if file.suffix != ".csv"]
    assert {file.read_bytes()[:4] for file in pictures} == {b"%PDF"}
    assert all(file.with_suffix(".csv").is_file() for file in pictures)


def test_data_and_results_show_themselves_in_a_notebook(tmp_path):
    data = synthetic(random_card("marinov", 0), points=10, noise=0.01)
    result = cf.fit(data, "marinov")
    assert "<svg" in data._repr_html_() and "95 % interval" in result._repr_html_()
    assert len(data.plot().axes) == 4 and result.plot(tmp_path / "fit.svg")._repr_png_().startswith(b"\x89PNG")
    assert "Id (A)" in (tmp_path / "fit.svg").read_text()
