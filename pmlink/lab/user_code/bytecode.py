"""Read from a function's bytecode what it refers to. Each reader covers the functions nested in it too."""

import dis
from collections.abc import Iterator
from types import CodeType

from pmlink.lab.user_code.imports import Import

_GLOBAL_LOADS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")


def references_in(code: CodeType) -> Iterator[str | Import]:
    """Yield the name of each global or builtin that the code reads, and each of its imports, in their order."""
    instructions = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
    for at, instruction in enumerate(instructions):
        if instruction.opname in _GLOBAL_LOADS:
            yield instruction.argval
        elif instruction.opname == "IMPORT_NAME":
            # The two instructions before it load the number of dots, and the names to take from the module.
            dots, wanted = instructions[at - 2].argval, instructions[at - 1].argval
            yield Import("." * dots + instruction.argval, wanted if isinstance(wanted, tuple) else ())
        elif isinstance(instruction.argval, CodeType):
            yield from references_in(instruction.argval)


def names_in(code: CodeType) -> set[str]:
    """Return the names of all globals, attributes and modules that the code mentions."""
    return set(code.co_names).union(*(names_in(each) for each in code.co_consts if isinstance(each, CodeType)))
