"""The HTML documents in a real browser, at the widths of a phone and of a desktop."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import symbolic_ecoepi as ecoepi

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not BROWSER, reason="needs chromium")]
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
WIDTHS = (390, 1280)
MEASURE = """<script>
onload = () => document.body.textContent = "RESULT" + JSON.stringify(
[...document.querySelectorAll("iframe")].map(
  ({contentDocument: page}) => ({
    spill: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    stacked: [...page.querySelectorAll("mfrac")].every(({children: [top, bottom]}) =>
      top.getBoundingClientRect().top < bottom.getBoundingClientRect().top),
    fractions: page.querySelectorAll("mfrac").length,
    images: [...page.images].every(image => image.naturalWidth > 0),
    cut: [...page.querySelectorAll("math")].filter(m => m.firstChild.getBoundingClientRect().left < 0).length,
  })));
</script>"""


def measured(page: Path) -> list[dict]:
    """The page goes into frames, since a headless window cannot be as narrow as a phone."""
    source = html.escape(page.read_text("utf-8"))
    frames = "".join(f'<iframe width="{width}" height="800" srcdoc="{source}"></iframe>' for width in WIDTHS)
    holder = page.with_name("holder.html")
    holder.write_text(f'<!DOCTYPE html><meta charset="utf-8">{MEASURE}{frames}', "utf-8")
    flags = [*FLAGS.split(), f"--user-data-dir={page.with_suffix('.profile')}"]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    done = subprocess.run(
        [BROWSER, *flags, "--dump-dom", holder.as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
        check=True,
    )
    return json.loads(re.search(r"RESULT(\[.*\])", done.stdout)[1])


def report(folder: Path) -> Path:
    sections = ["summary", "conventions", "equilibria", "stability", "scenarios"]
    return ecoepi.write_report("yaseen2014", folder, format="html", sections=sections)


def key(folder: Path) -> Path:
    return ecoepi.write_handout("rosenzweig_macarthur", folder, format="html", course="long" * 40)[1]


def audit(folder: Path) -> Path:
    return ecoepi.write_audit(ecoepi.verify("majeed_shawka2016", seconds=10), folder, format="html")


@pytest.mark.parametrize("write", [report, key, audit])
def test_the_page_fits_and_shows_its_mathematics(tmp_path, write):
    for found in measured(write(tmp_path)):
        assert found.pop("fractions") > 0
        assert found == {"spill": 0, "stacked": True, "images": True, "cut": 0}
