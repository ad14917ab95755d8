"""What the names in a PRISM model mean, in a module as written and in a renamed copy."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress

from fairstep.core import limits
from fairstep.core.errors import InputError, suggestion
from fairstep.model.expressions import Expr, literal
from fairstep.model.operators import Value
from fairstep.syntax.declarations import Constant, Formula, MissingConstantError, missing
from fairstep.syntax.scope import Scope
from fairstep.syntax.tree import Node, descendants, too_deep


class Names(Scope):
    """Constants and formulas are worked out on first use, so their order does not matter."""

    def __init__(
        self,
        definitions: Mapping[str, Constant | Formula],
        known: dict[str, Expr],
        renaming: Mapping[str, str] | None = None,
        original: Names | None = None,
    ) -> None:
        self._definitions, self._known = definitions, known
        self._renaming, self._original = renaming or {}, original
        self._open: dict[str, int] = {}  # definitions being worked out, with their total depth

    @classmethod
    def of(
        cls,
        definitions: Mapping[str, Constant | Formula],
        variables: Mapping[str, Expr],
        given: Mapping[str, Value],
    ) -> Names:
        return cls(definitions, {**variables, **{n: literal(v) for n, v in given.items()}})

    def renamed(self, renaming: Mapping[str, str]) -> Names:
        """The names in a copy. Formulas are expanded first, so `renaming` reaches into them."""
        return Names(self._definitions, {}, renaming, self) if renaming else self

    def rename(self, name: str) -> str:
        return self._renaming.get(name, name)

    def function(self, name: str) -> str:
        return self.rename(name)

    def name(self, tree: Node) -> Expr:
        return self._lookup(tree.text)

    def definitions(self) -> dict[str, Expr]:
        """Every constant and formula, but for those that need a constant with no value."""
        found = {}
        for name in self._definitions:
            with suppress(MissingConstantError):
                found[name] = self._lookup(name)
        return found

    def needed(self, roots: Iterable[Node]) -> list[Constant]:
        """The constants with no value that `roots` depend on."""
        used: set[str] = set()
        pending = list(roots)
        while pending:
            fresh = {n.text for n in descendants(*pending) if n.op == "NAME"} - used
            used |= fresh
            definitions = (self._definitions.get(name) for name in fresh)
            pending = [each.body for each in definitions if each and each.body]
        used -= self._known.keys()
        return [
            each
            for name, each in self._definitions.items()
            if isinstance(each, Constant) and not each.body and name in used
        ]

    def _lookup(self, name: str) -> Expr:
        if name not in self._known:
            definition = self._definitions.get(name)
            if self._original and not isinstance(definition, Formula):
                return self._original._lookup(self.rename(name))
            if not definition:
                remedy = suggestion(name, {*self._known, *self._definitions})
                raise InputError(f"unknown name '{name}'", remedy=remedy)
            self._known[name] = self._work_out(definition)
        return self._known[name]

    def _work_out(self, definition: Constant | Formula) -> Expr:
        name, body = definition.name, definition.body
        if body is None:
            assert isinstance(definition, Constant)
            raise missing([definition])
        if name in self._open:
            path = list(self._open)
            cycle = " -> ".join([*path[path.index(name) :], name])
            raise InputError(f"'{name}' is defined in terms of itself: {cycle}", definition.place)
        depth = body.depth + next(reversed(self._open.values()), 0)
        if depth > 2 * limits.NESTING:  # a name is a level here, but none in the result
            raise too_deep(definition.place)
        self._open[name] = depth
        try:
            if isinstance(definition, Formula):
                return self.expression(body)
            return self.constant(body, definition.type, f"the constant '{name}'")
        finally:
            del self._open[name]
