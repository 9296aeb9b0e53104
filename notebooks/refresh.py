"""Run notebooks and save their outputs, without the timings that would clutter every diff."""

import re
import sys

import nbformat
from nbclient import NotebookClient

PROGRESS = re.compile(r"Compiling |[\w ]+: [\d,]+ (done|of .* s left)")

for path in sys.argv[1:]:
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, record_timing=False).execute()
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [
                each for each in cell.outputs if not PROGRESS.match(each.get("text", ""))
            ]
    nbformat.write(notebook, path)
