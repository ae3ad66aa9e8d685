"""The code that the manual prints."""

import re
from pathlib import Path

from support.cases import ROOT


def blocks(page, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"))


def write_law_tutorial():
    Path("capped.py").write_text(blocks("custom-laws.md", "python")[0])
    Path("capped.yaml").write_text(blocks("custom-laws.md", "yaml")[0])
