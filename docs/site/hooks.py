"""Hooks for MkDocs, which let the same Markdown serve both the repository and the site.

In the repository, the README lies outside `docs/`, and the pages link to examples and source files. A site can only
link to what it holds. So these hooks make the README the home page, give every linked file a page that shows it, and
point the links at those pages. A link to a file that does not exist is left as it is, so that MkDocs reports it.
"""

import ast
import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File, InclusionLevel

ROOT = Path(__file__).parents[2]
HOME = "index.md"
# The first alternative matches a fenced block of code, so that nothing inside one is taken for a link.
FENCE_OR_LINK = re.compile(r"^```.*?^```|\]\((?![a-z]+:)(?P<target>[^)#\s]+)", re.DOTALL | re.MULTILINE)
TABLE_ROW = re.compile(r"^\|.*", re.MULTILINE)
LANGUAGES = {".py": "python", ".toml": "toml", ".json": "json", ".yml": "yaml", ".cff": "yaml"}


def on_files(files, config):
    """Add the README, and a page for each file outside `docs/` that a page links to."""
    files.append(File.generated(config, HOME, content=(ROOT / "README.md").read_text(encoding="utf-8")))
    linked = set()
    for page in files.documentation_pages():
        targets = (match["target"] for match in FENCE_OR_LINK.finditer(page.content_string) if match["target"])
        linked |= {_resolved(target, page.src_uri) for target in targets}
    shown = {path for path in linked if _needs_a_page(path)}
    shown |= {inner for path in shown for inner in _scripts_in(path)}
    for path in sorted(shown):
        files.append(File.generated(config, _uri(path), content=_page_of(path), inclusion=InclusionLevel.NOT_IN_NAV))
    return files


def on_page_markdown(markdown, page, **_):
    """Turn links that are right in the repository into links that are right on the site."""
    uri = page.file.src_uri
    if uri.startswith("source/"):
        return markdown

    def moved(match):
        if not match["target"] or not (ROOT / (path := _resolved(match["target"], uri))).exists():
            return match[0]
        return "](" + posixpath.relpath(_uri(path), posixpath.dirname(uri) or ".")

    return TABLE_ROW.sub(_with_bare_pipes, FENCE_OR_LINK.sub(moved, markdown))


def _with_bare_pipes(row):
    """GitHub needs a backslash before a pipe in a table's code, where Python-Markdown would show the backslash."""
    return re.sub(r"`[^`]*`", lambda code: code[0].replace(r"\|", "|"), row[0])


def _resolved(target, page_uri):
    """Return the path, from the repository's root, that a link on a page leads to."""
    folder = "" if page_uri == HOME else posixpath.join("docs", posixpath.dirname(page_uri))
    return posixpath.normpath(posixpath.join(folder, target))


def _needs_a_page(path):
    return _uri(path).startswith("source/") and (ROOT / path).exists()


def _uri(path):
    """Return where a file of the repository is found on the site."""
    if path == "README.md":
        return HOME
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    # MkDocs leaves out whatever has a name that starts with a dot.
    return "source/" + re.sub(r"(^|/)\.", r"\1dot-", path) + ".md"


def _scripts_in(path):
    """Return the Python files in a folder. A file has none."""
    return [script.relative_to(ROOT).as_posix() for script in sorted((ROOT / path).glob("*.py"))]


def _page_of(path):
    """Return the Markdown that shows a file, or that lists a folder's scripts with their docstrings' first lines."""
    if (ROOT / path).is_file():
        text = (ROOT / path).read_text(encoding="utf-8")
        return f"# `{path}`\n\n`````{LANGUAGES.get(Path(path).suffix, 'text')}\n{text}`````\n"
    rows = [f"# `{path}/`", "", "| File | What it is |", "|---|---|"]
    for script in _scripts_in(path):
        summary = (ast.get_docstring(ast.parse((ROOT / script).read_bytes())) or "").split("\n\n")[0]
        link = posixpath.relpath(_uri(script), posixpath.dirname(_uri(path)))
        rows.append(f"| [`{posixpath.basename(script)}`]({link}) | {' '.join(summary.split())} |")
    return "\n".join(rows)
