"""Refusing work that cannot fit, before it starts."""

import psutil

from dtsm.support.errors import InputError


def check_memory(needed: int, what: str) -> None:
    """Refuse a request for more bytes than four fifths of those available."""
    if needed > 50e6 and needed > 0.8 * (available := _available()):
        raise InputError(
            f"{what} would need {needed / 1e9:,.1f} GB of memory, and {available / 1e9:.1f} GB "
            "are available. Ask for less, or work in batches with different seeds."
        )


def _available() -> float:
    """Free memory, or a container's limit if that is lower."""
    free = psutil.virtual_memory().available
    try:
        with open("/sys/fs/cgroup/memory.max") as limit:  # noqa: PTH123
            return min(free, int(limit.read()))
    except (OSError, ValueError):
        return free
