"""A Python that a user without privileges can run, though the tests' own may lie in root's home."""

import os
import shutil
import stat
import sys
import sysconfig
from pathlib import Path

NOBODY = 65534


def unprivileged_python(folder):
    """Its path, and the options for Popen. What nobody else may read is copied into `folder`."""
    if os.geteuid() != 0:
        return sys.executable, {"env": {}}
    home = Path(sys.base_prefix).resolve()
    unneeded = shutil.ignore_patterns("site-packages", "test", "*.a", "include", "share")
    public_home = _public(home, folder / "python", unneeded)
    packages = _public(Path(sysconfig.get_path("purelib")).resolve(), folder / "packages", None)
    python = public_home / Path(sys._base_executable).resolve().relative_to(home)
    environment = {"LD_LIBRARY_PATH": str(public_home / "lib"), "PYTHONPATH": str(packages)}
    return python, {"env": environment, "user": NOBODY, "group": NOBODY, "extra_groups": []}


def _public(source, copy, ignore):
    if all(place.stat().st_mode & stat.S_IXOTH for place in (source, *source.parents)):
        return source
    return shutil.copytree(source, copy, symlinks=True, ignore=ignore)
