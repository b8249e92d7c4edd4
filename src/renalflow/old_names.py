"""Programs written against an earlier release keep working, through the table old_names.toml."""

import inspect
import sys
import tomllib
from collections.abc import Callable, Mapping, Sequence
from functools import partial, wraps
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import Any

_TABLE = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
MODULES, NAMES, WORDS = (
    {f"{__package__}.{module}": new for module, new in _TABLE[part].items()} for part in ("modules", "names", "words")
)


def _import(module: str) -> ModuleType:
    return import_module(f"{__package__}.{module}")


def _old_name(module: ModuleType, name: str) -> object:
    """A name that the module no longer has. A module that became a package still gives what it held."""
    if new := NAMES.get(module.__name__, {}).get(name):
        home, _, new = new.rpartition(".")
        return getattr(_import(home) if home else module, new)
    if module.__name__ in MODULES and not Path(str(module.__file__)).with_name(f"{name}.py").exists():
        if name == "__all__":
            return [each for each in vars(_import(MODULES[module.__name__])) if not each.startswith("_")]
        if not name.startswith("_"):
            return getattr(_import(MODULES[module.__name__]), name)
    raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")


def _taking_old_arguments(function: Callable[..., Any], words: Mapping[str, str]) -> Callable[..., Any]:
    @wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        return function(*arguments, **{words.get(name, name): value for name, value in named.items()})

    return call


def _add_old_words(holder: ModuleType | type, module: str, words: Mapping[str, str]) -> None:
    for name, item in list(vars(holder).items()):
        if getattr(item, "__module__", None) != module:
            continue
        if inspect.isclass(item):
            _add_old_words(item, module, words)
            for old, new in words.items():
                setattr(item, old, property(attrgetter(new)))
        elif inspect.isfunction(item) and set(words.values()) & set(inspect.signature(item).parameters):
            setattr(holder, name, _taking_old_arguments(item, words))


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = partial(_old_name, module)
        if self.name in WORDS:
            _add_old_words(module, self.name, WORDS[self.name])


class _Alias(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        sys.modules[self.name] = _import(MODULES[self.name])


class Finder:
    """For `sys.meta_path`. It leaves alone every module that the table does not name."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in MODULES and name not in NAMES and name not in WORDS:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:
            return ModuleSpec(name, _Alias(name, ""))
        spec.loader = _Loader(name, spec.origin)
        return spec
