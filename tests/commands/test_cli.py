"""The main job, on small notebooks made for the purpose."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from batchlab.cli import main
from batchlab.commands import NOTEBOOKS, reproduce
from batchlab.publish import output

pytestmark = pytest.mark.usefixtures("in_an_awkward_folder")


@pytest.fixture(autouse=True)
def without_the_manual(monkeypatch, tmp_path):
    """It takes most of a small book's time, and tests/publish builds it once."""
    monkeypatch.setattr(reproduce, "DOCS", tmp_path)
    monkeypatch.setattr(reproduce, "API", {})


def write(name, *code):
    cells = [
        new_markdown_cell(r"# Title with $\sum_i x_i$"),
        new_code_cell("label = ''\nn = 1\nfull = False", metadata={"tags": ["parameters"]}),
        *map(new_code_cell, code),
    ]
    nbformat.write(new_notebook(cells=cells), name)
    return name


def printed(name):
    return nbformat.read(name, 4).cells[-1].outputs[0].text


@pytest.mark.slow
def test_parameters_reach_a_kernel_of_this_python(monkeypatch, capfd):
    decoy = Path("jupyter/kernels/python3")
    decoy.mkdir(parents=True)
    (decoy / "kernel.json").write_text(json.dumps({"argv": ["false"], "display_name": "decoy"}))
    monkeypatch.setenv("JUPYTER_PATH", str(Path("jupyter").resolve()))
    name = write("a.ipynb", "import os, sys; print([label, n, full, sys.prefix, os.getcwd()])")
    before, label = Path(name).read_bytes(), '<b>"{x}"</b> \\n'

    assert main([name, "-p", "label", label, "-p", "n", "-3", "--full"]) == 0
    assert printed("build/a.ipynb") == f"{[label, -3, True, sys.prefix, str(Path.cwd())]}\n"
    assert "0%  Title" in capfd.readouterr().out
    assert Path(name).read_bytes() == before
    pages = Path("build/a.html").read_text("utf-8") + Path("build/index.html").read_text("utf-8")
    assert 'class="math' in pages and "&lt;b&gt;" in pages
    assert not any(text in pages for text in ("<b>", 'src="http'))


@pytest.mark.slow
def test_failures_name_the_cell_and_do_not_stop_the_others(capfd):
    names = write("a.ipynb", "n", "1 / 0"), write("b.ipynb", "print(n)", "import os; os._exit(1)")
    assert main([*names, write("c.ipynb", "print(n)"), "-p", "n", "2"]) == 1
    errors = capfd.readouterr().err
    assert "a.ipynb, cell 4" in errors and "ZeroDivisionError" in errors
    assert "b.ipynb, cell 4" in errors and "Traceback" not in errors
    assert nbformat.read("build/b.ipynb", 4).cells[-2].outputs[0].text == "2\n"
    assert printed("build/c.ipynb") == "2\n"
    assert "ZeroDivisionError" in Path("build/index.html").read_text("utf-8")


@pytest.mark.slow
def test_refresh_stores_the_same_outputs_every_time():
    name = write("a.ipynb", "print(n + 1)")
    assert main([name, "--refresh"]) == 0
    first = Path(name).read_bytes()
    assert printed(name) == "2\n"
    assert main([name, "--refresh"]) == 0
    assert Path(name).read_bytes() == first


@pytest.mark.parametrize("command", ["a.ipynb", "report zerowait a.csv", "sweep zerowait a.csv"])
def test_a_second_command_is_kept_out_of_a_folder_in_use(command, capfd):
    write("a.ipynb")
    Path("a.csv").write_text("product,batches,mix\nA,1,2\n")
    with output.alone_in(Path("out").resolve()):
        assert main([*command.split(), "--out", "out"]) == 2
    assert "another batchlab command is writing to out" in capfd.readouterr().err
    with output.alone_in(Path("out")):  # it is free again
        assert not Path("out").exists()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
def test_ctrl_c_ends_a_kernel_that_never_would_and_keeps_earlier_results():
    output.publish(Path("build"), {"index.html": "earlier"})
    deaf = "import os, signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"
    write("a.ipynb", deaf, "open('pid', 'w').write(str(os.getpid()))", "while True: pass")
    job = subprocess.Popen([sys.executable, "-m", "batchlab", "a.ipynb"], stderr=subprocess.PIPE)
    while job.poll() is None and not (Path("pid").exists() and Path("pid").read_text()):
        time.sleep(0.05)
    job.send_signal(signal.SIGINT)
    assert b"interrupted" in job.communicate()[1] and job.returncode == 130
    assert not psutil.pid_exists(int(Path("pid").read_text()))
    assert Path("build/index.html").read_text() == "earlier"


def test_lab_can_open_the_docs_that_the_lessons_link_to(monkeypatch):
    commands = []
    monkeypatch.setattr(subprocess, "call", lambda command, **_: commands.append(command))
    assert main(["lab"]) == main(["lab", "--notebook-dir=."]) == 0
    assert f"--ServerApp.root_dir={NOTEBOOKS.parent}" in commands[0]
    assert commands[1][-1] == "--notebook-dir=."


def test_the_command_line_leaves_other_packages_importable():
    program = """
import sys
from batchlab.cli import main
sys.argv = ["batchlab", "repor"]
assert main() == 2 and None not in sys.modules.values()
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.slow
def test_lab_prefers_the_kernel_of_this_environment(monkeypatch):
    users = Path("jupyter/kernels/python3").resolve()
    users.mkdir(parents=True)
    (users / "kernel.json").write_text(json.dumps({"argv": ["false"], "display_name": "decoy"}))
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(users.parent.parent))
    monkeypatch.setenv("JUPYTER_PREFER_ENV_PATH", "0")
    program = """
from jupyter_client.kernelspec import get_kernel_spec
raise SystemExit(get_kernel_spec("python3").display_name == "decoy")
"""
    call = subprocess.call
    assert call([sys.executable, "-c", program]) == 1
    monkeypatch.setattr(
        subprocess, "call", lambda _, **options: call([sys.executable, "-c", program], **options)
    )
    assert main(["lab"]) == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["a.ipynb", "-p", "lable", "x"], "Did you mean 'label'? Choose from: full, label, n"),
        (["a.ipynb", "-p", "n", "1.5"], "'n' takes a value such as 1"),
        (["a.ipynb", "-p", "full", "maybe"], "'full' takes a value such as False"),
        (["a.ipynb", "-p", "n", "2", "--refresh"], "leave out -p"),
        (["a.ipynb", "--out", "."], "a.ipynb was not written by batchlab"),
        (["a.ipynb", "--student", "--full"], "leave out --full"),
        (["01", "--student", "-p", "seed", "3-1"], "write the seeds as 7"),
        (["01", "--student", "-p", "seed", "1-99999999999"], "more than 500 sets"),
        (["99"], "Choose from: 0"),
        (["damaged.ipynb"], "cannot be read as a notebook"),
    ],
)
def test_bad_input_is_refused_before_any_work(words, message, capfd):
    write("a.ipynb")
    Path("damaged.ipynb").write_text("{")
    assert main(words) == 2
    assert message in capfd.readouterr().err
    assert sorted(path.name for path in Path().iterdir()) == ["a.ipynb", "damaged.ipynb"]
