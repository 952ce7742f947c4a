"""Runs a worked example, and puts what each of its blocks prints and draws beneath that block."""

import contextlib
import io
import re
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any

_BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def with_results(page: Path) -> str:
    """A block with a name is a file, and the Python blocks are one program. Its figures are saved beside the page."""
    names: dict[str, Any] = {"__name__": "__main__"}

    def played(block: re.Match[str]) -> str:
        language, file, code = block.groups()
        if file:
            Path(file).write_text(code, "utf-8")
        if file or language != "python":
            return block[0]
        with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}")
            exec(compile(code, f"<{page.name}>", "exec"), names)
        parts = [block[0]]
        if printed.getvalue():
            parts.append(f"```{{code-block}} text\n:class: printed\n\n{printed.getvalue()}```")
        for figure in sorted(Path().glob("*.png")):
            shutil.move(figure, page.with_name(figure.name))
            parts.append(f"![The figure {figure.name}, which the text describes]({figure.name})")
        return "\n\n".join(parts)

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return _BLOCK.sub(played, page.read_text("utf-8"))
