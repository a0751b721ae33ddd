"""The notebooks run from top to bottom, on the public interface, and are kept with outputs."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parent.parent / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@each_notebook
def test_it_is_kept_with_its_outputs_and_imports_nothing_private(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in cells)
    assert any("image/png" in out.get("data", ()) for cell in cells for out in cell.outputs)
    assert not any(re.search(r"(from|import) qsim_dpc\w*\.", cell.source) for cell in cells)


@pytest.mark.slow
@each_notebook
def test_it_runs(path, tmp_path):
    NotebookClient(nbformat.read(path, 4), resources={"metadata": {"path": tmp_path}}).execute()
