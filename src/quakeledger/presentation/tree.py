"""A chain of evidence, as a tree to read and as data."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any


@dataclass
class Node:
    """`text` is the line that a person reads; `facts` is the whole record behind it."""

    kind: str
    text: str
    facts: dict[str, Any] = field(default_factory=dict)
    children: list["Node"] = field(default_factory=list)

    def document(self) -> dict[str, Any]:
        node: dict[str, Any] = {"kind": self.kind, "text": self.text}
        if self.facts:
            node["facts"] = self.facts
        if self.children:
            node["children"] = [child.document() for child in self.children]
        return node

    def lines(self, branch: str = "", stem: str = "") -> Iterator[str]:
        yield branch + self.text
        for index, child in enumerate(self.children, 1):
            last = index == len(self.children)
            yield from child.lines(
                stem + ("└─ " if last else "├─ "), stem + ("   " if last else "│  ")
            )

    def rows(self, depth: int = 0) -> Iterator[dict[str, Any]]:
        yield {"depth": depth, "kind": self.kind, "text": self.text}
        for child in self.children:
            yield from child.rows(depth + 1)


def group(kind: str, text: str, children: list[Node]) -> list[Node]:
    """A heading over its children, or nothing if there are none."""
    return [Node(kind, text, children=children)] if children else []
