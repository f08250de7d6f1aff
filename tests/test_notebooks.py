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


def test_the_python_page_s_examples_run(tmp_path):
    blocks = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs/python.md").read_text())
    (tmp_path / "page.py").write_text("".join(blocks))
    assert "evoked" in run("python", "page.py", cwd=tmp_path).stdout
