"""Brings the files outside docs/ that the manual links to into its site.

Links are written for the repository, so that pages read as well there.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parent.parent
PAGES = {
    "README.md": "index.md",
    "CHANGELOG.md": "changelog.md",
    "CONTRIBUTING.md": "contributing.md",
}
LISTINGS = ("examples/*.[cfp]*", "include/*.h", "CITATION.cff", "LICENSE")
LANGUAGES = {".c": "c", ".h": "c", ".py": "python", ".f90": "fortran", ".cff": "yaml"}


def place_in_site(path: str) -> str:
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    return PAGES.get(path, f"source/{path}.md")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for name, place in PAGES.items():
        files.append(File.generated(config, place, content=(ROOT / name).read_text()))
    for path in (path for pattern in LISTINGS for path in ROOT.glob(pattern)):
        name = path.relative_to(ROOT).as_posix()
        listing = f"# {name}\n\n```{LANGUAGES.get(path.suffix, 'text')}\n{path.read_text()}```\n"
        files.append(File.generated(config, place_in_site(name), content=listing))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    folder = posixpath.dirname(page.file.src_uri)
    own_folder = "" if page.file.src_uri in PAGES.values() else f"docs/{folder}"

    def relink(link: re.Match[str]) -> str:
        target = place_in_site(posixpath.normpath(posixpath.join(own_folder, link[1])))
        return f"]({posixpath.relpath(target, folder or '.')}"

    is_listing = folder.startswith("source")
    return markdown if is_listing else re.sub(r"\]\((?!https://)([^)#]+)", relink, markdown)
