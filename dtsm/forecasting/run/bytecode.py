"""What a function's code names, and whether it takes in anything from outside the program."""

import dis
import re
from collections.abc import Iterator
from types import CodeType
from typing import Any

GLOBAL_LOADS = ("LOAD_GLOBAL", "LOAD_NAME")

_READERS = re.compile(
    r"read(_\w+|lines?)?|load(txt)?|genfromtxt|fromfile|environ|getenv|argv|(url)?open|connect"
    r"|import_module"
)
_READING_BUILTINS = {"input", "eval", "exec", "globals", "__import__"}
_WRITE_MODES = [mode + kind for mode in "wax" for kind in ("", "b", "t")]


def reads_outside(operation: str, name: str) -> bool:
    """Whether this use of a name may bring in what no fingerprint sees."""
    builtin = operation in GLOBAL_LOADS and name in _READING_BUILTINS
    return builtin or bool(_READERS.fullmatch(name))


def names_in(code: CodeType) -> Iterator[tuple[str, str]]:
    """The globals, attributes and imports that some code names, with the operation on each.

    ``open`` is left out where it only writes, as for a log.
    """
    instructions = list(dis.get_instructions(code))
    for i, each in enumerate(instructions):
        if each.opcode in dis.hasname and not (each.argval == "open" and _writes(instructions[i:])):
            yield each.opname, each.argval
    for nested in code.co_consts:
        if isinstance(nested, CodeType):
            yield from names_in(nested)


def _writes(instructions: list[dis.Instruction]) -> bool:
    """Whether the call of what the first one loads ends in constants with a mode for writing."""
    starts = [
        each.positions and (each.positions.lineno, each.positions.col_offset)
        for each in instructions
    ]
    constants: list[Any] = []
    for each, start in zip(instructions, starts, strict=True):
        if "CALL" in each.opname and start == starts[0]:
            return any(mode in constants for mode in _WRITE_MODES)
        constants = [*constants, each.argval] if each.opname in ("LOAD_CONST", "KW_NAMES") else []
    return False
