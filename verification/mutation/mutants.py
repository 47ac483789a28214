"""The mutants of one file."""

import ast
import difflib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code

from verification.mutation.operators import operators


class Mutant(NamedTuple):
    """A file's source with one edit. ``name`` is the definition and the edited line, which outlast line numbers."""

    path: Path
    name: str
    source: str


def mutants_of(path: Path) -> Iterator[Mutant]:
    """Yield each distinct mutant that compiles and differs in more than its annotations."""
    statements = get_ast(path.read_text()).children
    pieces = [statement.get_code() for statement in statements]
    for position, piece in enumerate(pieces):  # A definition at a time, as each mutant is parsed anew.
        seen = {_behaviour(piece)}
        nodes = list(ast_nodes(get_ast(piece)))
        for operator in operators():
            count = sum(1 for node in nodes for _ in operator.mutation_positions(node))
            for occurrence in range(count):
                edited = mutate_code(piece, operator, occurrence)
                behaviour = _behaviour(edited)
                if behaviour is not None and behaviour not in seen:
                    seen.add(behaviour)
                    source = "".join([*pieces[:position], edited, *pieces[position + 1 :]])
                    yield Mutant(path, _name(piece, edited), source)


def _behaviour(code: str) -> str | None:
    try:
        tree = ast.parse(code)
    except SyntaxError:
        return None
    for node in ast.walk(tree):
        for field in {"annotation", "returns"} & set(node._fields):
            setattr(node, field, None)
    return ast.dump(tree)


def _name(original: str, edited: str) -> str:
    head = ast.parse(original).body[0]
    changes = difflib.unified_diff(original.splitlines(), edited.splitlines(), n=0)
    new_lines = [line[1:].partition("  # ")[0] for line in list(changes)[3:] if line.startswith("+")]
    return f"{getattr(head, 'name', 'top')}: {' '.join(' '.join(new_lines).split())}"
