"""Imports the problem or plant class that a scenario names. This runs the user's code."""

from __future__ import annotations

import importlib
import importlib.util
import sys
import zlib
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from atf_ros.exceptions import InputError, UserCodeError

Base = TypeVar("Base")


def absolute_class_name(name: str, folder: Path) -> str:
    """Make the file of `file.py:Class` absolute, so that the name works from any folder."""
    where, _, class_name = name.rpartition(":")
    return f"{(folder / where).resolve()}:{class_name}" if where.endswith(".py") else name


def instantiate(name: str, base: type[Base], parameters: Mapping[str, Any]) -> Base:
    """Construct `file.py:Class` or `package.module:Class`, which must derive from `base`."""
    where, _, class_name = name.rpartition(":")
    try:
        found = getattr(_module(where), class_name, None)
        if not (isinstance(found, type) and issubclass(found, base)):
            raise InputError(f"{where} has no class {class_name} derived from {base.__name__}")
        return found(**parameters)
    except InputError:
        raise
    except Exception as error:
        raise UserCodeError.caused_by(error, class_name) from error


def _module(where: str) -> ModuleType:
    if not where.endswith(".py"):
        return importlib.import_module(where)
    if not Path(where).is_file():
        raise InputError(f"there is no file {where}")
    name = f"atf_user_{zlib.crc32(where.encode() + Path(where).read_bytes()):x}"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, where)
        assert spec is not None and spec.loader is not None
        sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[name])
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
