"""Where compiled kernels are kept, and when they are out of date."""

import hashlib
import logging
import os
import re
import sys
import tempfile
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.core import caching
from numba.core.codegen import get_host_cpu_features

PACKAGE = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from goesr((?:\.\w+)*) import (\([^)]*\)|.*)", re.MULTILINE)
# Kernels take neither steps nor constants from these.
_NEVER_COMPILED_IN = (b".config", b".framework.engine", b".framework.files", b".framework.simd.kernel_cache")
log = logging.getLogger(__name__)


@cache
def cache_root() -> Path:
    """A writable folder outside the installation, which may be read-only."""
    home_cache = os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()
    preferred = Path(os.environ.get("GOESR_CACHE_DIR") or Path(home_cache) / "goesr")
    user = os.getuid() if hasattr(os, "getuid") else 0
    for folder in (preferred, Path(tempfile.gettempdir()) / f"goesr-{user}"):
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        if folder == preferred:
            return folder
        if folder.stat().st_uid == user:  # never load machine code that another user left there
            log.warning("%s is not writable; keeping compiled kernels in %s", preferred, folder)
            return folder
    log.warning("no writable cache, so every run compiles; set GOESR_CACHE_DIR")
    return Path(tempfile.mkdtemp(prefix="goesr-"))


@cache
def _file_of(module: bytes) -> Path | None:
    """Most kernels import the same few, and looking each up anew would show in a small scene's time."""
    path = PACKAGE / f"./{module.decode().replace('.', '/')}.py"
    return path if path.is_file() else None


@cache
def _imported_files(path: Path) -> frozenset[Path]:
    modules = set()
    for module, names in _IMPORT.findall(path.read_bytes()):
        if not module.startswith(_NEVER_COMPILED_IN):
            modules |= {module, module + b".__init__"}
            if not _file_of(module):
                modules |= {module + b"." + name for name in re.findall(rb"\w+", names)}
    return frozenset(filter(None, map(_file_of, modules)))


@cache
def _file_digest(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()


def _processor_features() -> str:
    chosen = numba.config.CPU_FEATURES  # type: ignore[attr-defined]
    return str(get_host_cpu_features() if chosen is None else chosen)


def has_512_bit_registers() -> bool:
    """A kernel may depend on this, since each kind of processor has its own place in the cache."""
    return "+avx512f" in _processor_features().split(",")


@cache
def _compiler() -> bytes:
    """All else that the machine code depends on. The nodes of a cluster may share a cache and yet differ."""
    config: Any = numba.config
    versions = (sys.implementation.cache_tag, numba.__version__)
    processor = (config.CPU_NAME or llvm.get_host_cpu_name(), _processor_features())
    return repr((*versions, *processor, config.BOUNDSCHECK)).encode()


@cache
def sources_of(path: Path) -> frozenset[Path]:
    """Numba watches only a kernel's own file. These hold the steps and constants that it imports too."""
    sources, waiting = set(), {path}
    while waiting:
        sources |= waiting
        waiting = {each for source in waiting for each in _imported_files(source)} - sources
    return frozenset(sources)


@cache
def _source_digest(path: Path) -> str:
    digests = sorted(map(_file_digest, sources_of(path)))
    return hashlib.sha256(b"".join([_compiler(), *digests])).hexdigest()[:16]


def cache_folder(source: Path) -> Path:
    """For the kernels of one source file, as it is now and on this kind of processor."""
    return cache_root() / _source_digest(source)


class _ByContent:
    """Numba's locator, by what the sources hold, so that another installation reuses the kernels."""

    def __init__(self, function: Any, source: str) -> None:
        self._py_file, self._line = source, function.__code__.co_firstlineno
        self._digest = _source_digest(Path(source))

    @classmethod
    def from_function(cls, function: Any, source: str) -> "_ByContent":
        return cls(function, source)

    def get_cache_path(self) -> str:
        return str(cache_root() / self._digest)

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return self._digest

    def get_disambiguator(self) -> str:
        return str(self._line)


class _KernelFiles(caching.CompileResultCacheImpl):
    _locator_classes = (_ByContent,)  # type: ignore[assignment]

    def rebuild(self, target_context: Any, payload: Any) -> Any:
        """Most of Numba's time would go to the bitcode, which is needed only to compile a caller."""
        match payload:
            case ((name, "object", (machine_code, bitcode)), function, *rest):
                entry = f'define void @"{function.llvm_cpython_wrapper_name}"() {{ ret void }}'
                stored = (name, "object", (machine_code, llvm.parse_assembly(entry).as_bitcode()))
                found = super().rebuild(target_context, (stored, function, *rest))
                found.library._get_module_for_linking = partial(llvm.parse_bitcode, bitcode)
                return found
        return super().rebuild(target_context, payload)


class KernelCache(caching.FunctionCache):
    _impl_class = _KernelFiles
    told_of_compiling = False  # each scene that has to wait for the compiler says so once

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        found = self._load(sig, target_context)
        if found is None and not KernelCache.told_of_compiling:
            KernelCache.told_of_compiling = True
            log.info("compiling kernels that no earlier run has needed; later runs reuse them")
        return found

    def _load(self, sig: Any, target_context: Any) -> Any:
        """Without first loading all of Numba's compiler, and SciPy with it, which takes a second."""
        if not (hasattr(self, "_guard_against_spurious_io_errors") and hasattr(self, "_load_overload")):
            return super().load_overload(sig, target_context)  # a later Numba may rename its own parts
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)
