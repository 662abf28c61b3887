"""Refusing work that cannot fit, before it starts."""

from contextlib import suppress
from pathlib import Path

from dtsm.support.errors import InputError

_IN_BATCHES = "Ask for less, or work in batches with different seeds."


def check_memory(needed: int, what: str, remedy: str = _IN_BATCHES) -> None:
    """Refuse a request for more bytes than four fifths of those available."""
    if needed > 50e6 and needed > 0.8 * (available := _available()):
        raise InputError(
            f"{what} would need {needed / 1e9:,.1f} GB of memory, and {available / 1e9:.1f} GB "
            f"are available. {remedy}"
        )


def _available() -> float:
    """Free memory, or what a container or a limit on the address space leaves if that is less."""
    import psutil

    limits: list[float] = [psutil.virtual_memory().available]
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with suppress(ImportError):  # Windows has no such limit
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            limits.append(max(limit - psutil.Process().memory_info().vms, 0))
    return min(limits)
