"""A Markdown page that is printed as it grows."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from corpus import Corpus
from matplotlib.figure import Figure


class Page:
    def __init__(self, scratch: Path, folder: Path) -> None:
        self.scratch = scratch
        self._folder = folder
        self._blocks: list[str] = []

    def add(self, text: str) -> None:
        if text[0] not in "#|-!":
            text = textwrap.fill(" ".join(text.split()), 100, break_on_hyphens=False)
        self._blocks.append(text)
        print(text, end="\n\n", flush=True)

    def table(self, head: Sequence[Any], rows: Iterable[Sequence[Any]]) -> None:
        lines = [head, ["---"] * len(head), *rows]
        cells = ([str(cell).replace("|", "\\|") for cell in line] for line in lines)
        self.add("\n".join(f"| {' | '.join(line)} |" for line in cells))

    @contextmanager
    def plot(self, name: str, title: str, panels: int = 1) -> Iterator[Any]:
        """Gives the axes to draw on, then saves the picture and links it."""
        figure = Figure(figsize=(4 + 3.5 * panels, 4.2), layout="constrained")
        axes = figure.subplots(1, panels, squeeze=False, sharey=True)[0]
        yield axes
        for panel in axes:
            panel.grid(alpha=0.3)
            if panel.get_legend_handles_labels()[0]:
                panel.legend(fontsize="small")
        (self._folder / "plots").mkdir(parents=True, exist_ok=True)
        figure.savefig(self._folder / f"plots/{name}.png", dpi=90, metadata={"Software": None})
        self.add(f"![{title}](plots/{name}.png)")

    def text(self) -> str:
        return "\n\n".join(self._blocks) + "\n"

    def merged_into(self, old: str) -> str:
        """An earlier page, with the sections of this one in place of their namesakes."""
        (start, *sections), (own, *fresh) = (text.split("\n## ") for text in (old, self.text()))
        machine = next(line for line in own.splitlines() if line.startswith("- **Machine:"))
        if machine not in start:
            fresh = [section.replace("\n", f"\n\n{machine}\n", 1) for section in fresh]
        by_title = {section.partition("\n")[0]: section for section in sections + fresh}
        return "\n## ".join([start, *by_title.values()])


Section = Callable[[Corpus, Page], None]


def verdict(met: bool | Any, target: str) -> str:
    return f"{target}: {'met' if met else '**missed**'}"
