"""The addresses of functions that are compiled already, in the C library and in SciPy."""

import ctypes
import sys
from functools import cache

from scipy.special import cython_special

_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@cache
def _from_c(name: str) -> int | None:
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    return ctypes.cast(library[name], ctypes.c_void_p).value if hasattr(library, name) else None


@cache
def _from_scipy(name: str, arguments: int) -> int | None:
    wanted = f"double ({'double, ' * arguments}int __pyx_skip_dispatch)".encode()
    for key, capsule in cython_special.__pyx_capi__.items():
        # A function for several types is exported once for each, under a numbered prefix.
        if key.removeprefix("__pyx_fuse_").lstrip("0123456789_") == name and _capsule_name(capsule) == wanted:
            return _capsule_pointer(capsule, wanted)
    return None


def find(name: str, arguments: int) -> tuple[int, list[str]]:
    """Return the address of a function that NumPy or SciPy names so, and any last arguments it needs."""
    if name.startswith("scipy.special."):
        address, extra = _from_scipy(name.removeprefix("scipy.special."), arguments), ["i32 0"]
    else:
        address, extra = _from_c({"power": "pow"}.get(name, name.replace("arc", "a"))), []
    if address is None:
        raise NotImplementedError(f"There is no compiled form of {name}.")
    return address, extra
