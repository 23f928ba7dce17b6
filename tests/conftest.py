import matplotlib.pyplot as plt
import pytest

plt.switch_backend("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def in_an_awkward_folder(tmp_path, monkeypatch):
    folder = tmp_path / "my {plant} files"
    folder.mkdir()
    monkeypatch.chdir(folder)
