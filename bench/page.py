"""Writes tables into the marked sections of a Markdown page."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path


def duration(seconds: float) -> str:
    unit, size = ("s", 1.0) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)
    return (
        f"{seconds / size:.3g} {unit}" if seconds / size < 999.5 else f"{seconds / size:.0f} {unit}"
    )


def table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [heading, ["---"] * len(heading), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def replace_section(page: Path, name: str, text: str) -> None:
    start, end = f"<!-- {name} -->", f"<!-- end of {name} -->"
    whole, found = re.subn(
        f"{start}.*{end}", lambda _: f"{start}\n{text}\n{end}", page.read_text(), flags=re.DOTALL
    )
    if not found:
        raise ValueError(f"{page} has no section {name}")
    draft = page.with_suffix(".draft")
    draft.write_text(whole)
    draft.replace(page)
