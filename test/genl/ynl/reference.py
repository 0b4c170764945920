"""Runs requests through the kernel's YNL library: reference.py LIBRARY SPEC '[[mode, operation, args], ...]'."""
import contextlib
import json
import sys

sys.dont_write_bytecode = True
sys.path.insert(0, sys.argv[1])
from lib import YnlFamily  # noqa: E402


def plain(value):
    return value.hex() if isinstance(value, bytes) else {"set": sorted(value)}


family = YnlFamily(sys.argv[2], "", True)
with contextlib.redirect_stdout(sys.stderr):  # The library prints the kernel's warnings.
    results = [getattr(family, mode)(name, args) for mode, name, args in json.loads(sys.argv[3])]
print(json.dumps(results, default=plain))
