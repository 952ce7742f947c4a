"""The tables of a run for a paper, as a Word file and as a LaTeX file."""

from pathlib import Path

from whalemse._report.finished_run import FinishedRun
from whalemse._report.heading import subject_of
from whalemse._report.paper.latex import write_latex
from whalemse._report.paper.tables import paper_tables, preface
from whalemse._report.paper.word import write_word


def write_tables(folder: Path, run: FinishedRun) -> list[Path]:
    title, tables = f"{subject_of(run.trials)}: tables of results", paper_tables(run)
    paths = [folder / "tables.docx", folder / "tables.tex"]
    for path, write in zip(paths, (write_word, write_latex), strict=True):
        write(path, title, preface(run), tables)
    return paths
