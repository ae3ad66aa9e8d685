"""Imports and constructs the class that a scenario names. This runs the user's code."""

from __future__ import annotations

import copy
import importlib
import inspect
import re
import sys
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from atf_ros.exceptions import InputError, UserCodeError
from atf_ros.scenario import limits
from atf_ros.scenario.text.files import find_file, read_bytes
from atf_ros.scenario.text.mistakes import Mistakes, nearest, shown, suggestion
from atf_ros.scenario.text.scalars import as_flag, as_number, number_advice
from atf_ros.scenario.text.tree import KeyPath

Base = TypeVar("Base")

_PASSED_IN = "<python>"
#: The module that a user's file is run as has a name that begins so.
MODULE_PREFIX = "atf_user_"


def name_of_instance(instance: object) -> str:
    """Name an object that was passed in, in a way that no later load mistakes for a recipe."""
    return f"{_PASSED_IN}:{type(instance).__name__}"


def is_passed_in(name: str) -> bool:
    """Whether this is the name of an object that was passed in."""
    return name.startswith(f"{_PASSED_IN}:")


@contextmanager
def running_user_code(owner: str) -> Iterator[None]:
    """Turn whatever the block raises into an error with the user's file and line."""
    try:
        yield
    except InputError:
        raise
    except SyntaxError as error:
        what = f"{type(error).__name__}: {error.msg}\n    {(error.text or '').strip()}"
        raise UserCodeError(f"{error.filename}:{error.lineno}: {what}".rstrip()) from error
    except (Exception, SystemExit) as error:
        raise UserCodeError.caused_by(error, owner) from error  # type: ignore[arg-type]


def find_class(name: str, base: type[Base], folders: Sequence[Path]) -> tuple[str, type[Base]]:
    """Import `file.py:Class` or `package.module:Class`. The name returned works from any folder."""
    where, _, class_name = (part.strip() for part in name.rpartition(":"))
    if where == _PASSED_IN:
        raise InputError(
            f"this {class_name} came from Python; pass it in again, or name it as file.py:Class"
        )
    if where.lower().endswith(".py"):
        where = str(find_file(where, folders))
        module = _run_file(Path(where))
    elif all(part.isidentifier() for part in where.split(".")):
        module = _import(where)
    else:
        raise InputError(f"{shown(name)} is neither file.py:Class nor package.module:Class")
    classes = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, base) and value is not base
    }
    if class_name not in classes:
        advice = f"write class {class_name}({base.__name__}):"
        if classes and class_name not in vars(module):
            advice = suggestion(class_name, classes)
        raise InputError(
            f"{where} has no class {class_name} derived from {base.__name__}; {advice}"
        )
    return f"{where}:{class_name}", classes[class_name]


def class_files(kind: type, base: type) -> list[Path]:
    """Return the files of a user's class, and of its parents that derive from `base`."""
    classes = [each for each in kind.__mro__ if issubclass(each, base)]
    modules = [each.__module__ for each in classes if not each.__module__.startswith("atf_ros.")]
    files = [getattr(sys.modules.get(module), "__file__", None) for module in modules]
    return [Path(file) for file in dict.fromkeys(files) if file and Path(file).is_file()]


def _import(name: str) -> ModuleType:
    with running_user_code(name):
        try:
            return importlib.import_module(name)
        except ModuleNotFoundError as error:
            if f"{name}.".startswith(f"{error.name}."):
                message = f"there is no module {name}; install it, or name a file as file.py:Class"
                raise InputError(message) from error
            raise


def _run_file(path: Path) -> ModuleType:
    source = read_bytes(path, limits.FILE_BYTES)
    name = f"{MODULE_PREFIX}{zlib.crc32(bytes(path) + source):x}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        # As for a script, the files beside it can be imported.
        sys.path.append(str(path.parent))
        try:
            with running_user_code(path.name):
                exec(compile(source, path, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
        finally:
            sys.path.remove(str(path.parent))
    return sys.modules[name]


def construct(
    found: type[Base], arguments: dict[str, Any], path: KeyPath, mistakes: Mistakes
) -> Base | None:
    """Check the keys at `path` against the constructor and call it, or return None."""
    declared = inspect.signature(found).parameters.values()
    named = {p.name: p for p in declared if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    takes_any = any(p.kind is p.VAR_KEYWORD for p in declared)
    for key, value in arguments.items():
        if mistakes.covers(*path, key):
            continue
        if key in named:
            with mistakes.at(*path, key):
                arguments[key] = read_like(value, _example(named[key]))
        elif not takes_any:
            advice = suggestion(key, named)
            mistakes.add((*path, key), f"unknown key for {found.__name__}; {advice}")
    for key in unexplained(
        [p.name for p in named.values() if p.default is p.empty], arguments, named
    ):
        if not mistakes.covers(*path, key):
            mistakes.add((*path, key), f"is missing; add it, since {found.__name__} has no default")
    if mistakes.sound(*path):
        with mistakes.at(*path), running_user_code(found.__name__):
            # The class may change its lists, and the document must keep what was given.
            return found(**copy.deepcopy(arguments))
    return None


def unexplained(required: Iterable[str], given: Iterable[str], known: Iterable[str]) -> list[str]:
    """Return the required keys that are missing, and that no unknown key is a typo of."""
    meant = {key if key in known else nearest(key, known) for key in given}
    return [key for key in required if key not in meant]


def _example(parameter: inspect.Parameter) -> Any:
    annotation = getattr(parameter.annotation, "__name__", parameter.annotation)
    by_annotation = {"float": 0.0, "int": 0, "bool": False, "str": ""}
    return by_annotation.get(str(annotation).removesuffix(" | None"), parameter.default)


def read_like(value: Any, example: Any) -> Any:
    """Read a value as leniently as the file's own keys, in the type of its default."""
    if isinstance(example, bool):
        return value if as_flag(value) is None else as_flag(value)
    if hasattr(example, "tolist"):
        example = example.tolist()
    if isinstance(example, (list, tuple)) and example:
        example = example[0]
        while isinstance(example, (list, tuple)) and example:
            example = example[0]
    if isinstance(example, bool) or not isinstance(example, (int, float)):
        return value
    if isinstance(value, list):
        return [read_like(item, example) for item in value]
    number = as_number(value)
    if (
        number is None
        and isinstance(value, str)
        and re.search("[0-9]", value)
        and number_advice(value)
    ):
        raise InputError(f"must be a number, not {shown(value)}; {number_advice(value)}")
    if number is None:
        return value
    return int(number) if isinstance(example, int) and number == int(number) else float(number)
