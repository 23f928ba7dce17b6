import shutil
import signal

import matplotlib.pyplot as plt
import pytest

from batchlab.common.machine import on_signals

plt.switch_backend("agg")


@pytest.fixture(autouse=True, scope="session")
def hearing_ctrl_c():
    """A shell starts a background job deaf to Ctrl-C, and some tests send it."""
    with on_signals(signal.default_int_handler):
        yield


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def in_an_awkward_folder(tmp_path, monkeypatch):
    folder = tmp_path / "my {plant} files"
    folder.mkdir()
    monkeypatch.chdir(folder)


@pytest.fixture(scope="module")
def browser():
    """The computer's own Chromium, driven by Playwright.

    It is closed after each module, because its event loop would get in the way of other tests.
    """
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("there is no Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])
        yield chromium
        chromium.close()
