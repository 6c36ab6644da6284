"""Finds register tiles whose loops move vectors to or from the stack.

Reads the output of `objdump --disassemble --demangle --no-show-raw-insn` for x86-64 from standard
input. Exits with 1 if a tile spills, and with 2 if the input does not hold the tiles.
"""

import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

TILE = "run_tile"
FUNCTION = re.compile(r"[0-9a-f]+ <(.*)>:$")
INSTRUCTION = re.compile(r" *([0-9a-f]+):\t(\S+) *([^#<]*)")
VECTOR = re.compile(r"%[xyz]mm\d")
# What shows that the tiles of each width, with GFNI and without, were among those read.
EXPECTED = [
    ("gf2p8affineqb", "%zmm"),
    ("gf2p8affineqb", "%ymm"),
    ("pshufb", "%zmm"),
    ("pshufb", "%ymm"),
    ("pshufb", "%xmm"),
]


@dataclass(frozen=True)
class Instruction:
    address: int
    name: str
    operands: str


def tiles(lines: Iterable[str]) -> Iterator[tuple[str, list[Instruction]]]:
    """Each function that is a register tile, with its name."""
    name = ""
    body: list[Instruction] = []
    for line in [*lines, "0 <>:"]:
        if function := FUNCTION.match(line):
            if TILE in name and body:
                yield name, body
            name, body = function[1], []
        elif found := INSTRUCTION.match(line):
            body.append(Instruction(int(found[1], 16), found[2], found[3].strip()))


def successors(body: list[Instruction]) -> list[list[int]]:
    """For each instruction, the places of those that can run next."""
    places = {f"{each.address:x}": place for place, each in enumerate(body)}
    result = []
    for place, each in enumerate(body):
        ends = each.name in ("ret", "jmp", "ud2", "int3") or place + 1 == len(body)
        following = [] if ends else [place + 1]
        if each.name.startswith("j") and each.operands in places:
            following.append(places[each.operands])
        result.append(following)
    return result


def is_in_loop(start: int, following: list[list[int]]) -> bool:
    seen: set[int] = set()
    waiting = list(following[start])
    while waiting:
        place = waiting.pop()
        if place not in seen:
            seen.add(place)
            waiting += following[place]
    return start in seen


def spills(body: list[Instruction]) -> list[Instruction]:
    """The vector instructions that touch the stack within a loop."""
    has_frame = any(each.operands == "%rsp,%rbp" for each in body)
    stack = ("(%rsp", "(%rbp") if has_frame else ("(%rsp",)
    following = successors(body)
    return [
        each
        for place, each in enumerate(body)
        if VECTOR.search(each.operands)
        and any(base in each.operands for base in stack)
        and is_in_loop(place, following)
    ]


def main() -> int:
    found = list(tiles(sys.stdin))
    spilling = [(name, moves) for name, body in found if (moves := spills(body))]
    for name, moves in spilling:
        print(f"spills: {name} touches the stack {len(moves)} times in its loops, as in:")
        print(f"    {moves[0].address:x}: {moves[0].name} {moves[0].operands}")
    if spilling:
        return 1
    code = [each for _, body in found for each in body]
    for name, register in EXPECTED:
        if not any(name in each.name and register in each.operands for each in code):
            print(f"spills: no function named {TILE} has {name} on {register}")
            return 2
    print(f"spills: none of {len(found)} tiles moves a vector to or from the stack in a loop")
    return 0


if __name__ == "__main__":
    sys.exit(main())
