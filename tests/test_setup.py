"""reproduce.py, with pip and venv replaced by a record of what they were asked to do."""

import importlib.util
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture
def script(tmp_path):
    spec = importlib.util.spec_from_file_location("reproduce", ROOT / "reproduce.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.VENV, module.UNFINISHED = tmp_path / ".venv", tmp_path / ".venv.unfinished"
    module.steps, module.interrupt = [], False

    def succeeds(*command, quiet=False):
        if "venv" in command:
            module.VENV.mkdir()
            module.steps.append("create")
        elif "install" in command:
            (module.VENV / ("half" if module.interrupt else "packages")).touch()
            module.steps.append("install")
            if module.interrupt:
                raise KeyboardInterrupt
        return (module.VENV / "packages").exists() if "-c" in command else module.VENV.exists()

    module.succeeds = succeeds
    return module


def test_set_up_happens_once(script, capsys):
    script.set_up()
    script.set_up()
    assert script.steps == ["create", "install"]
    assert "Creating" in capsys.readouterr().out


def test_an_interrupted_set_up_starts_again(script):
    script.interrupt = True
    with pytest.raises(KeyboardInterrupt):
        script.set_up()
    script.interrupt = False
    script.set_up()
    assert [path.name for path in script.VENV.iterdir()] == ["packages"]
    assert not script.UNFINISHED.exists()


def test_an_environment_that_the_user_made_is_only_added_to(script):
    script.VENV.mkdir()
    (script.VENV / "theirs").touch()
    script.set_up()
    assert script.steps == ["install"] and (script.VENV / "theirs").exists()


def test_versions_are_compared_as_numbers(script):
    assert script.missing() == []
    assert script.installed("highspy>=1.9") and not script.installed("highspy>=1.100")
    assert script.installed("highspy>=1.9,<1.100") and not script.installed("highspy>=1,<1.9")
    assert script.installed("sphinx-mathjax-offline==0.0.2")
    assert not script.installed("sphinx-mathjax-offline==0.0.1")
    assert not script.installed("no-such-package>=1")


def test_a_complete_environment_is_used_as_it_is(tmp_path):
    command = [sys.executable, ROOT / "reproduce.py", "--help"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert result.stdout.startswith("usage: batchlab")
