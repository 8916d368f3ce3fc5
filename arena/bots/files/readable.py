"""The system's files that every sandbox lets a bot read and run. No user's files belong here."""

import mimetypes
import sys
from functools import cache
from glob import glob

from arena.bots.files.libraries import install_folders

_LIBRARIES = (
    *("/lib", "/lib64", "/usr/lib", "/usr/lib64", "/usr/local/lib", "/usr/local/lib64"),
    "/etc/ld.so.cache",
)
# Running these gives a bot nothing that a program in its own folder could not do.
_PROGRAMS = ("/bin", "/usr/bin", "/usr/local/bin", "/usr/libexec")
# Interpreters need these files outside the library folders. Add another language's files here.
_RUNTIMES = (
    *("/usr/share/perl*", "/usr/local/share/perl*", "/etc/perl"),
    *("/usr/share/java", "/usr/share/javazi*", "/etc/java", "/etc/java-*"),
    *("/usr/share/nodejs", "/etc/ssl/openssl.cnf", "/etc/pki/tls/openssl.cnf"),
    *("/etc/crypto-policies", "/usr/share/crypto-policies"),
)
_TABLES = (
    *("/usr/share/zoneinfo", "/etc/localtime", "/usr/share/locale", "/etc/os-release"),
    *("/usr/share/fonts", "/etc/fonts", "/usr/share/fontconfig"),
    *map(str, mimetypes.knownfiles),
)
_HARDWARE = (
    *("/dev/urandom", "/dev/random", "/dev/zero", "/proc/cpuinfo", "/proc/meminfo"),
    *("/sys/devices/system/cpu", "/sys/devices/system/node", "/sys/kernel/mm/transparent_hugepage"),
    *("/sys/fs/cgroup/cpu.max", "/sys/fs/cgroup/cpu/cpu.cfs_*_us"),
)


@cache
def always_readable() -> tuple[str, ...]:
    """Return the Python install, and the system's programs, libraries and public data."""
    python = [f"{prefix}/lib" for prefix in {sys.prefix, sys.base_prefix}]
    python += [sys.executable, f"{sys.prefix}/pyvenv.cfg"]
    patterns = (*_LIBRARIES, *_PROGRAMS, *_RUNTIMES, *_TABLES, *_HARDWARE)
    return *install_folders(), *python, *(path for pattern in patterns for path in glob(pattern))
