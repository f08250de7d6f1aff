"""MkDocs hooks that bring the files from outside docs/ into the site.

The pages link to those as they lie in the repository, so that they can be read as plain Markdown.
"""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

_ROOT = Path(__file__).parents[2]
_OUTSIDE = ("*.md", "CITATION.cff", "examples/*", "notebooks/*.ipynb")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for pattern in _OUTSIDE:
        for path in sorted(_ROOT.glob(pattern)):
            name = path.relative_to(_ROOT).as_posix()
            files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """In the site, docs/ and the folder above it are one."""
    return markdown.replace("](../", "](").replace("](docs/", "](")
