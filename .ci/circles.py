#!/usr/bin/env python3
"""Fails if the modules of a crate import each other in a circle.

Siblings are compared at every level, each with all that is inside it. A module may use its parent's items.
Exporting a deprecated alias at its released path is no use of it.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

Module = tuple[str, ...]
ROOT = Path(__file__).resolve().parent.parent


def expand(tree: str) -> Iterator[Module]:
    """The paths of a `use` tree such as `a::{b, c::{d, e}}`."""
    while group := re.search(r"([\w:]*)\{([^{}]*)\}", tree):
        paths = ",".join(group[1] + leaf.strip() for leaf in group[2].split(",") if leaf.strip())
        tree = tree.replace(group[0], paths)
    for path in tree.split(","):
        yield tuple(path.strip().split("::"))


def absolute(path: Module, within: Module) -> Module:
    if path[0] == "crate":
        return path[1:]
    return absolute(path[1:], within[:-1]) if path[0] == "super" else within + path


def imports(source: Path) -> Iterator[tuple[Module, Module]]:
    """Each module with each path that it names, followed through one `pub use`."""
    code = {}
    for file in source.rglob("*.rs"):
        parts = file.relative_to(source).with_suffix("").parts
        text = file.read_text().split("#[cfg(test)]")[0]
        text = re.sub(r"#\[allow\(deprecated\)\]\npub use .*", "", text)
        code[parts[:-1] if parts[-1] in ("mod", "lib") else parts] = re.sub(r"//.*", "", text)
    exported = {
        (*module, path[-1]): absolute(path, module)
        for module, text in code.items()
        for tree in re.findall(r"pub(?:\(\w+\))? use ([^;]+);", text)
        for path in expand(tree)
    }
    for module, text in code.items():
        trees = re.findall(r"use ((?:crate|super)::[^;]+);", text)
        for tree in trees + re.findall(r"\b(?:crate|super)(?:::\w+)+", text):
            for path in expand(tree):
                target = absolute(path, module)
                yield module, exported.get(target, target)


def circle_in(source: Path) -> list[Module]:
    graph: defaultdict[Module, set[Module]] = defaultdict(set)
    for module, target in imports(source):
        fork = next((n for n, (a, b) in enumerate(zip(module, target, strict=False), 1) if a != b), None)
        if fork:
            graph[module[:fork]].add(target[:fork])
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return list(reversed(error.args[1]))
    return []


def main() -> int:
    sources = sorted([*ROOT.glob("*/src"), *ROOT.glob("firmware/*/src")])
    circles = [(source, circle) for source in sources if (circle := circle_in(source))]
    for source, circle in circles:
        print(f"{source.relative_to(ROOT)}: {' -> '.join('::'.join(module) for module in circle)}")
    return 1 if circles else 0


if __name__ == "__main__":
    sys.exit(main())
