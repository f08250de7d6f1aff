import re

import nbformat
import pytest
from nbclient import NotebookClient
from support import ENVIRONMENT, ROOT, run


@pytest.mark.parametrize(
    ("name", "latency"), [("point-process", 0.12), ("recording-to-links", 0.15)]
)
def test_a_notebook_runs_and_finds_what_it_planted(name, latency, tmp_path):
    notebook = nbformat.read(ROOT / f"notebooks/{name}.ipynb", 4)
    check = "print(*summary.loc[summary.llr.idxmax(), ['latency', 'q_value']])"
    notebook.cells.append(nbformat.v4.new_code_cell(check))
    NotebookClient(notebook).execute(cwd=tmp_path, env=ENVIRONMENT)
    found, q_value = map(float, notebook.cells[-1].outputs[0].text.split())
    assert found == pytest.approx(latency, abs=0.01) and q_value < 0.05


def test_a_notebook_shows_each_figure_once_and_the_findings_as_html(tmp_path):
    load = f"import dripp; results = dripp.load({str(ROOT / 'tests/data/second-release')!r})"
    cells = [load, "results.plot_driver('rare')", "_ = results.plot_response(0)", "results"]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    NotebookClient(notebook).execute(cwd=tmp_path, env=ENVIRONMENT)
    kinds = [
        [kind for out in cell.outputs for kind in out.get("data", [])] for cell in notebook.cells
    ]
    assert [own.count("image/png") for own in kinds] == [0, 1, 1, 0] and "text/html" in kinds[3]


def test_the_python_page_s_examples_run(tmp_path):
    blocks = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs/python.md").read_text())
    (tmp_path / "page.py").write_text("".join(blocks))
    assert "a positive wave peaks at" in run("python", "page.py", cwd=tmp_path).stdout


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_is_stored_with_its_outputs(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in cells)
    assert any("image/png" in out.get("data", {}) for cell in cells for out in cell.outputs)
