"""The HTML page, as headless Chromium renders it.

Chromium is found on PATH.
"""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from typing import Any

import pytest
from command_line import PROGRAM

TITLE = "</title><script>document.title='run'</script><b>Bold</b> & \"quoted\" <img src=x>"
LABEL = "</text></svg><i>C</i>"

# The page forbids scripts of its own, so a second page frames it and measures what was rendered.
PROBE = """<!doctype html>
<meta charset="utf-8">
<iframe src="page.html" style="width: 1100px; height: 800px"></iframe>
<pre id="found"></pre>
<script>
addEventListener("load", () => {
  const page = frames[0].document, all = (selector, root = page) => [...root.querySelectorAll(selector)];
  all("details").forEach(fold => fold.open = true);
  const cut = [], overlapping = [];
  for (const svg of all("svg")) {
    const frame = svg.getBoundingClientRect();
    const texts = all("text", svg).filter(it => it.textContent)
      .map(it => [it.textContent, it.getBoundingClientRect()]);
    texts.forEach(([text, a], index) => {
      const beyond = [frame.left - a.left, a.right - frame.right, frame.top - a.top, a.bottom - frame.bottom];
      if (Math.max(...beyond) > 1) cut.push(text);
      for (const [other, b] of texts.slice(0, index)) {
        const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
        const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
        if (across > 1 && down > 3) overlapping.push([text, other]);
      }
    });
  }
  const scrolling = all("html, pre, .table").filter(it => it.scrollWidth > it.clientWidth + 1);
  document.getElementById("found").textContent = JSON.stringify({
    title: page.title,
    heading: page.querySelector("h1").textContent,
    sections: all("h2").map(it => it.textContent),
    tags: [...new Set(all("*").map(it => it.localName))],
    labels: all("svg text").map(it => it.textContent),
    links: all("[href], [src]").map(it => it.getAttribute("href") ?? it.getAttribute("src")),
    absent: all(".absent").map(it => it.textContent),
    maps: all(".heat svg").filter(it => it.getBoundingClientRect().height > 100).length,
    cut: cut.concat(scrolling.map(it => it.textContent.slice(0, 80))),
    overlapping,
  });
});
</script>
"""


def seqspace(folder: Path, *arguments: str) -> str:
    done = subprocess.run([PROGRAM, *arguments], cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def rendered(folder: Path, command: str) -> Any:
    """What the probe finds in the page that `command` writes."""
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    assert browser, "these tests need Chromium on PATH"
    seqspace(folder, *command.split(), "--out", "page.html")
    probe = folder / "probe.html"
    probe.write_text(PROBE, encoding="utf-8")
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--allow-file-access-from-files",
        f"--user-data-dir={folder / 'profile'}",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    done = subprocess.run(
        [browser, *flags, "--dump-dom", probe.as_uri()], capture_output=True, encoding="utf-8", timeout=120
    )
    found = re.search(r'<pre id="found">(.+?)</pre>', done.stdout, re.DOTALL)
    assert found, done.stderr
    return json.loads(html.unescape(found[1]))


def test_markup_in_a_title_is_shown_as_text(tmp_path: Path) -> None:
    model = json.loads(seqspace(tmp_path, "models", "rbc"))
    model |= {"title": TITLE, "description": TITLE, "plot": {"variables": {"C": {"title": LABEL}}}}
    (tmp_path / "model.json").write_text(json.dumps(model), encoding="utf-8")
    page = rendered(tmp_path, "irf model.json --shock tfp")
    assert page["title"] == page["heading"] == TITLE
    assert LABEL in page["labels"]
    assert not {"script", "b", "i", "img", "link", "iframe"} & set(page["tags"])
    assert page["links"] and all(link.startswith("#") for link in page["links"])


@pytest.mark.parametrize(
    ("command", "section"),
    [
        ("irf hank-one-asset --shock monetary --set n_a=60", "Decomposition"),
        ("compare krusell-smith --shock tfp --set n_a=60 --scales 1,5", "Comparison of methods"),
        ("ramsey davila-schaab-hank --shock tfp --set n_a=31 --horizon 120", "Welfare"),
    ],
)
def test_nothing_overlaps_or_is_cut_off(tmp_path: Path, command: str, section: str) -> None:
    page = rendered(tmp_path, command)
    assert {section, "Responses", "Distribution and policies", "Block graph"} <= set(page["sections"])
    assert page["maps"] >= 4
    assert (page["absent"], page["cut"], page["overlapping"]) == ([], [], [])
