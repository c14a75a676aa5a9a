"""A MkDocs hook that makes the repository's CONTRIBUTING.md a page of the site.

Links to it and from it are written as a git host needs them, and are adjusted here.
"""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

_SOURCE, _PAGE = "CONTRIBUTING.md", "contributing.md"
_RELATIVE_LINK = re.compile(r"\[([^\[\]]+)\]\((?!\w+:|#)([^)]+)\)")


def on_files(files: Files, config: Any) -> Files:
    text = Path(config.config_file_path).with_name(_SOURCE).read_text(encoding="utf-8")
    files.append(File.generated(config, _PAGE, content=_RELATIVE_LINK.sub(_within_site, text)))
    return files


def on_page_markdown(markdown: str, **_context: Any) -> str:
    return markdown.replace(f"../{_SOURCE}", _PAGE)


def _within_site(link: re.Match[str]) -> str:
    """The link as seen from `docs/`, or only its words if the site lacks that file."""
    words, target = link.groups()
    return f"[{words}]({target.removeprefix('docs/')})" if target.startswith("docs/") else words
