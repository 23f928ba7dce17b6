"""Write down what a release promises. Run it with that release on the path, and commit the files.

`python tests/promises/record.py FOLDER` stores the public names, their signatures, the notebooks'
parameters, and each kind's template with the results of its report. Copy the main job's
`ledger.csv` beside them.
"""

import ast
import dataclasses
import inspect
import json
import shutil
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from batchlab.commands import KINDS, NOTEBOOKS

SHARED = [
    "solver",
    "indexed",
    "exercises",
    "ledger",
    "parameters",
    "networks",
    "datasets",
    "listing",
    "style",
    "reporting",
]


def parameters(function):
    """Each parameter's name, kind and default, in order."""
    described = []
    for parameter in inspect.signature(function).parameters.values():
        default = None if parameter.default is parameter.empty else repr(parameter.default)
        described.append([parameter.name, parameter.kind.name, default])
    return described


def members(kind):
    names = set(dir(kind))
    if dataclasses.is_dataclass(kind):
        names.update(field.name for field in dataclasses.fields(kind))
    return sorted(name for name in names if not name.startswith("_"))


def surface():
    """Each public name, with its parameters if it can be called."""
    modules = ["batchlab", *(f"batchlab.{name}" for name in SHARED)]
    for kind in KINDS:
        modules += [f"batchlab.{kind}", f"batchlab.{kind}.paper", f"batchlab.{kind}.plots"]
    names = {}
    for module in map(import_module, filter(find_spec, modules)):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}:{name}"
            is_error = inspect.isclass(thing) and issubclass(thing, Exception)
            names[path] = parameters(thing) if callable(thing) and not is_error else None
            if inspect.isclass(thing) and not is_error:
                for member in members(thing):
                    method = getattr(thing, member, None)
                    is_method = inspect.isfunction(method) or inspect.ismethod(method)
                    names[f"{path}.{member}"] = parameters(method) if is_method else None
    return names


def notebook_parameters():
    names = {}
    for path in sorted(NOTEBOOKS.rglob("*.ipynb")):
        for cell in json.loads(path.read_text("utf-8"))["cells"]:
            if "parameters" in cell["metadata"].get("tags", []):
                lines = ast.parse("".join(cell["source"])).body
                name = path.relative_to(NOTEBOOKS).as_posix()
                names[name] = [line.targets[0].id for line in lines]
    return names


def batchlab(*words):
    subprocess.run([sys.executable, "-P", "-m", "batchlab", *map(str, words)], check=True)


def write_json(path, mapping):
    lines = [f" {json.dumps(name)}: {json.dumps(value)}" for name, value in mapping.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def main(folder):
    folder.mkdir(exist_ok=True)
    write_json(folder / "names.json", surface())
    write_json(folder / "parameters.json", notebook_parameters())
    for kind in KINDS:
        batchlab("template", kind, folder / kind / "template.xlsx")
        batchlab("template", kind, folder / kind / "template")
        with TemporaryDirectory() as out:
            batchlab("report", kind, folder / kind / "template.xlsx", "--out", out)
            for name in ("summary.json", "results.xlsx"):
                shutil.copy(Path(out, name), folder / kind / name)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
