"""The manual's examples run, its configs are valid and its links lead somewhere."""

import os
import re
import subprocess
import warnings

import matplotlib.pyplot as plt
import pytest
import yaml
from support.runs import BIN, ROOT

from tailshift import TailshiftWarning
from tailshift.config.loading import validated
from tailshift.config.run import Config

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page):
    return re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page.read_text())


def pages_with(language):
    found = [page for page in PAGES if language in dict(blocks(page))]
    return pytest.mark.parametrize("page", found, ids=lambda page: str(page.relative_to(ROOT)))


@pages_with("python")
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{BIN}{os.pathsep}{os.environ['PATH']}")
    namespace = {}
    for language, code in blocks(page):
        if language == "python":
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", TailshiftWarning)
                exec(compile(code, str(page), "exec"), namespace)
        # Only the tutorial's commands are self-contained.
        elif page.name == "tutorial.md" and language == "sh":
            subprocess.run(["bash", "-ec", code], check=True)
        elif named := re.match(r"# (\S+\.yaml)\n", code):
            (tmp_path / named[1]).write_text(code)
    plt.close("all")


@pages_with("yaml")
def test_configs_are_valid(page):
    for language, code in blocks(page):
        if language == "yaml":
            content = {"datasets": {"d": {"path": "d.csv"}}} | yaml.safe_load(code)
            assert validated(Config, content, origin=page.name).datasets


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        prose = re.sub(r"(?ms)^```.*?^```|`[^`\n]*`", "", page.read_text())
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
            file = page.parent / target if target else page
            if not file.exists() or (anchor and anchor not in anchors(file)):
                broken.append(f"{page.name}: {target}#{anchor}")
    assert broken == []


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [
        p.name for p in ROOT.glob("docs/**/*.md") if str(p.relative_to(ROOT)) not in readme
    ] == []
