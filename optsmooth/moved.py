"""Import paths that were released, and whose contents now live elsewhere.

Each is registered here as a module, so that no package has to import from a layer above its own.
"""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from typing import Any

# Each old module, the new one, and the names that were public in it.
_MOVED = {
    "optsmooth.series.calendar": ("optsmooth.calendar", ["Holiday"]),
    "optsmooth.series.files": ("optsmooth.files", ["read_frame", "read_series"]),
    "optsmooth.series.many": ("optsmooth.frames", ["ResultSet"]),
}


def _register(old: str, new: str, names: list[str]) -> None:
    def find(name: str) -> Any:
        if name not in names:
            raise AttributeError(f"module {old!r} has no attribute {name!r}")
        return getattr(import_module(new), name)

    module = sys.modules[old] = module_from_spec(ModuleSpec(old, None))
    vars(module).update(__all__=names, __getattr__=find)
    parent, _, child = old.rpartition(".")
    setattr(import_module(parent), child, module)


for _old, (_new, _names) in _MOVED.items():
    _register(_old, _new, _names)
