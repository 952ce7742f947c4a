import shutil
import sys
import tempfile
from pathlib import Path

from sphinx.cmd.build import build_main

from manual.examples import with_results
from manual.reference import DOCS, generated_pages

SITE = DOCS.parent / "build" / "docs"

for path, text in generated_pages().items():
    path.write_text(text, "utf-8")
shutil.rmtree(SITE, ignore_errors=True)
with tempfile.TemporaryDirectory() as folder:
    pages = shutil.copytree(DOCS, Path(folder) / "docs")
    for page in sorted(pages.glob("examples/*.md")):
        print(f"Running {page.relative_to(pages)}", flush=True)
        page.write_text(with_results(page), "utf-8")
    options = ["--quiet", "--fail-on-warning", "--nitpicky", "--doctree-dir", str(Path(folder) / "doctrees")]
    if failed := build_main([*options, "--conf-dir", str(Path(__file__).parent), str(pages), str(SITE)]):
        sys.exit(failed)
print(f"The manual is {SITE / 'index.html'}")
