"""Test equipment that runs the CUDA engine without a GPU. Its timings mean nothing."""

import contextlib
import importlib.util
import sys
from types import ModuleType

from emulator import device, fake_cudf, fake_cugraph, fake_cupy, fake_pylibcugraph

STAND_INS = {
    "cupy": fake_cupy,
    "cudf": fake_cudf,
    "cugraph": fake_cugraph,
    "pylibcugraph": fake_pylibcugraph,
    "rmm": ModuleType("rmm"),
}
_PACKAGE = "gpubridge.engines.cuda"
_emulated_modules = {}


def _swap(modules):
    """Put these modules in place of the GPU libraries and of all that imports them."""
    ours = [
        name
        for name in sys.modules
        if name.startswith(f"{_PACKAGE}.") and not name.endswith((".status", ".diagnose", ".audit"))
    ]
    taken = {name: sys.modules.pop(name) for name in [*STAND_INS, *ours] if name in sys.modules}
    for name in ours:
        vars(sys.modules[_PACKAGE]).pop(name.rpartition(".")[2], None)
    sys.modules.update(modules)
    vars(sys.modules[_PACKAGE]).update(
        {name.rpartition(".")[2]: modules[name] for name in modules.keys() - STAND_INS}
    )
    return taken


class _RapidsImporter:
    """Importing cudf, as cugraph also does, gives CuPy RMM's allocator."""

    def find_spec(self, name, *_):
        return importlib.util.spec_from_loader(name, self) if name in STAND_INS else None

    def create_module(self, spec):
        return None

    def exec_module(self, module):
        loaded = ["rmm", module.__name__]
        if module.__name__ != "pylibcugraph":
            loaded.append("cudf")
            if "cudf" not in sys.modules or module.__name__ == "cudf":
                device.current.allocator = "RMM's"
        sys.modules.update({name: STAND_INS[name] for name in loaded})


@contextlib.contextmanager
def emulated(libraries=tuple(STAND_INS), imported=True, **settings):
    """A fresh device, with these libraries installed and the others missing."""
    from gpubridge.engines.cuda import status

    device.current = device.Device(**settings)
    present = {name: module if name in libraries else None for name, module in STAND_INS.items()}
    present.pop("rmm")
    present |= {"rmm": STAND_INS["rmm"]} if "cudf" in libraries else {}
    kept = {
        name: module
        for name, module in _emulated_modules.items()
        if "through_" not in name or (imported and name.partition("through_")[2] in libraries)
    }
    before, importer = (
        _swap(kept | (present if imported else {"cupy": fake_cupy})),
        _RapidsImporter(),
    )
    sys.meta_path.insert(0, importer)
    status._verdict.cache_clear()
    try:
        yield device.current
    finally:
        sys.meta_path.remove(importer)
        _emulated_modules.update(
            {name: module for name, module in _swap(before).items() if name not in STAND_INS}
        )
        status._verdict.cache_clear()
