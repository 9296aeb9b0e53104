"""Run notebooks and save their outputs, without the timings and folders that would clutter every diff."""

import os
import re
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

PROGRESS = re.compile(r"Compiling |[\w ]+: [\d,]+ (done|of .* s left)")

FOLDER = f"{Path(__file__).resolve().parent.parent}{os.sep}"

os.environ["ALMPLAN_CACHE"] = "off"

for path in sys.argv[1:]:
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, record_timing=False).execute()
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [
                each for each in cell.outputs if not PROGRESS.match(each.get("text", ""))
            ]
            for each in cell.outputs:
                if "text" in each:
                    each["text"] = each["text"].replace(FOLDER, "")
    nbformat.write(notebook, path)
