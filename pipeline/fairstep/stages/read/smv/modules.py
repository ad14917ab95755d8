"""The modules of an SMV file, each as a list of statements."""

from __future__ import annotations

from msgspec import Struct

from fairstep.core.errors import InputError, Place, UnsupportedError, suggestion
from fairstep.stages.read.smv.grammar import Grammar, written
from fairstep.stages.read.smv.tokens import END, SECTIONS, scan
from fairstep.syntax.tree import Node, leaf, node

SPECIFICATIONS = ("SPEC", "CTLSPEC", "LTLSPEC", "INVARSPEC", "PSLSPEC", "COMPUTE")
DECLARATIONS = ("VAR", "IVAR", "FROZENVAR")
ASSIGNMENTS = ("init", "next", ":=")


class Statement(Struct, frozen=True):
    """`keyword` is that of its section, or one of ASSIGNMENTS.

    The `args` of a declaration, definition or assignment are its two sides. A type is a node
    "boolean", "..", "set", "of" (bounds and element), "word", "instance" or "process".
    """

    keyword: str
    place: Place
    args: tuple[Node, ...] = ()
    text: str = ""  # of a specification or fairness constraint, as written
    name: str | None = None  # of a specification
    context: Node | None = None  # the instance after "IN"


class Module(Struct, frozen=True):
    name: str
    place: Place
    parameters: tuple[Node, ...]
    statements: tuple[Statement, ...]


def parse_modules(text: str, source: str) -> dict[str, Module]:
    parser, modules = _Parser(scan(text, source)), dict[str, Module]()
    while parser.kind != END:
        module = parser.module()
        if (first := modules.setdefault(module.name, module)) is not module:
            cause = f"the module '{module.name}' is already declared on line {first.place.line}"
            raise InputError(cause, module.place, "rename one of them")
    return modules


class _Parser(Grammar):
    def module(self) -> Module:
        self.expect("MODULE")
        name, parameters = self.expect("NAME"), list[Node]()
        if self.accept("(") and not self.accept(")"):
            while not parameters or self.accept(","):
                parameters.append(leaf(self.expect("NAME")))
            self.expect(")", "',' or ')'")
        statements: list[Statement] = []
        while self.kind not in ("MODULE", END):
            statements += self._section()
        return Module(name.text, name.place, tuple(parameters), tuple(statements))

    def _section(self) -> list[Statement]:
        if self.kind not in SECTIONS:
            near = suggestion(self.token.text, SECTIONS)
            raise self.error("a section such as VAR or LTLSPEC" + f"; {near}" * bool(near))
        first, token = self.index, self.take()
        keyword, place = token.kind, token.place
        if keyword in (*DECLARATIONS, "DEFINE", "MDEFINE", "ASSIGN"):
            entries = []
            while not self.at_section():
                entries.append(self._entry(keyword))
                self.expect(";")
            return entries
        if keyword in SPECIFICATIONS:
            return [self._specification(keyword, place)]
        if keyword == "FUN":
            raise UnsupportedError("uninterpreted functions (FUN) are not supported", place)
        if keyword == "CONSTANTS":
            return [Statement(keyword, place, () if self.accept(";") else (*self.listed(";"),))]
        if keyword == "COMPASSION":
            self.expect("(")
            request = self.expression()
            self.expect(",")
            args = [request, self.expression()]
            self.expect(")")
        else:
            args = [leaf(self.expect("NAME")) if keyword == "ISA" else self.expression()]
        text = "" if keyword in ("INIT", "INVAR", "TRANS") else self.text_since(first)
        self.accept(";")
        return [Statement(keyword, place, tuple(args), text)]

    def _entry(self, keyword: str) -> Statement:
        place = self.token.place
        is_alone = self.kind == "NAME" and self.ahead() not in (":", ":=", ".", "[")
        if (
            is_alone
            and len(self.token.text) > 2
            and (near := suggestion(self.token.text, SECTIONS))
        ):
            raise InputError(f"syntax error at '{self.token.text}'", place, near)
        if keyword == "ASSIGN" and self.kind in ("init", "next"):
            keyword = self.take().kind
            self.expect("(")
            left = self.reference()
            self.expect(")")
        else:
            keyword = {"ASSIGN": ":=", "MDEFINE": "DEFINE"}.get(keyword, keyword)
            left = self.reference()
        if keyword in DECLARATIONS:
            self.expect(":")
            return Statement(keyword, place, (left, self._type()))
        self.expect(":=")
        return Statement(keyword, place, (left, self.expression()))

    def _type(self) -> Node:
        place = self.token.place
        if self.token.text in ("word", "Word", "signed", "unsigned") and self.ahead() != ";":
            while self.kind != ";" and not self.at_section():
                self.take()
            return node("word", place)
        if self.kind == "boolean":
            return leaf(self.take())
        if self.accept("array"):
            bounds = self._type()
            if bounds.op == "word":
                return bounds
            if bounds.op != "..":
                raise self.error("'..'")
            self.expect("of")
            return node("of", place, bounds, self._type())
        if self.accept("{"):
            return node("set", place, *self.listed("}"))
        op = "process" if self.accept("process") else "instance"
        if op == "process" or self.kind == "NAME" and self._names_a_module():
            name, actuals = self.expect("NAME").text, list[Node]()
            if self.accept("(") and not self.accept(")"):
                actuals = self.listed(")")
            return node(op, place, *actuals, text=name)
        if self.kind == ";":
            raise self.error("a type")
        low = self.bound()
        self.expect("..")
        return node("..", place, low, self.bound())

    def _names_a_module(self) -> bool:
        """Rather than starting the lower end of a range."""
        if self.ahead() == "(":
            return self.token.text not in ("min", "max", "abs", "toint", "count")
        return self.ahead() not in ("..", ".", "[", "+", "-", "*", "/", "mod")

    def _specification(self, keyword: str, place: Place) -> Statement:
        name = None
        if self.token.text == "NAME" and self.ahead() == "NAME":
            self.take()
            name = written(self.reference())
            self.expect(":=")
        first, args = self.index, list[Node]()
        if keyword in ("PSLSPEC", "COMPUTE"):
            while not self.at_section():
                self.take()
        else:
            args.append(self.expression())
        text = self.text_since(first).rstrip("; ")
        context = self.reference() if self.accept("IN") else None
        self.accept(";")
        return Statement(keyword, place, tuple(args), text, name, context)
