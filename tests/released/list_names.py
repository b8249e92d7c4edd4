"""Print, as JSON, each public name that the installed package defines, with the parameters of those that have any."""

import ast
import importlib
import inspect
import json
import pkgutil
from pathlib import Path

import renalflow


def defined(body):
    for node in body:
        targets = getattr(node, "targets", None) or [getattr(node, "target", None)]
        names = [getattr(node, "name", None), *(getattr(target, "id", None) for target in targets)]
        yield from ((name, node) for name in names if name and not name.startswith("_"))


def parameters(item):
    """Each with whether it has to be given."""
    if not (inspect.isfunction(item) or inspect.ismethod(item) or inspect.isclass(item)):
        return None
    try:
        found = inspect.signature(item).parameters.values()
    except ValueError:  # an exception's
        return None
    return [[p.name, p.default is p.empty and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)] for p in found]


if __name__ == "__main__":
    names = {}
    for found in pkgutil.walk_packages(renalflow.__path__, "renalflow."):
        if found.name.endswith("__main__"):
            continue
        module = importlib.import_module(found.name)
        for name, node in defined(ast.parse(Path(module.__file__).read_bytes()).body):
            item = getattr(module, name)
            names[f"{found.name}:{name}"] = parameters(item)
            for member, _ in defined(node.body if isinstance(node, ast.ClassDef) else []):
                names[f"{found.name}:{name}.{member}"] = parameters(getattr(item, member, None))
    print(json.dumps(names))
