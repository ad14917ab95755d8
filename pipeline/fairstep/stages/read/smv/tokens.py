"""SMV's tokens, and a cursor over them."""

from __future__ import annotations

import re
import unicodedata

from fairstep.core.errors import InputError, Place, UnsupportedError
from fairstep.syntax.tokens import Token

SECTIONS = frozenset(
    "MODULE VAR IVAR FROZENVAR DEFINE MDEFINE CONSTANTS ASSIGN INIT INVAR TRANS ISA FUN FAIRNESS "  # noqa: SIM905
    "JUSTICE COMPASSION SPEC CTLSPEC LTLSPEC INVARSPEC PSLSPEC COMPUTE".split()
)
KEYWORDS = SECTIONS | frozenset(
    "IN process array of boolean case esac mod next init union in xor xnor self TRUE FALSE "  # noqa: SIM905
    "EX AX EF AF EG AG E A U BU EBF ABF EBG ABG X F G V Y Z H O S T".split()
)
END = "the end of the file"

_PATTERN = re.compile(
    r"""
    (?P<blank> (?: [\s\ufeff\u200b]++ | --[^\n]*+ | /--(?s:.*?)--/ | ^\#\ [0-9][^\n]*+ )++ )
  | (?P<NAME> [A-Za-z_][A-Za-z0-9_$\#-]*+ | "[^"\n]*+" )
  | (?P<WORD> 0[us]?[bBoOdDhH][0-9]*+_[0-9a-fA-F_]++ )
  | (?P<REAL> (?<![^.]\.) [0-9]++ (?: \.[0-9]++ (?:[eE][-+]?[0-9]++)? | [eE][-+]?[0-9]++ ) )
  | (?P<NUMBER> [0-9]++ )
  | (?P<unclosed> /--(?s:.*) )
  | (?P<symbol> <-> | -> | := | :: | \.\. | <<<? | >>>? | [<>!]= | [-+*/()\[\]{}<>=!&|?:;,.] )
  | (?P<directive> \#\ *[a-z]* )
  | (?P<stray> . )
    """,
    re.VERBOSE | re.MULTILINE,
)


def scan(text: str, source: str) -> list[Token]:
    """The last token is of kind END. Text that is no token is left for the parser to refuse."""
    tokens = []
    line, line_start = 1, 0
    for match in _PATTERN.finditer(text):
        kind, word, start = match.lastgroup or "", match[0], match.start()
        if kind == "blank":
            if "\n" in word:
                line, line_start = line + word.count("\n"), start + word.rindex("\n") + 1
            continue
        place = Place(source, line, start - line_start + 1)
        if kind == "directive":
            remedy = "run the file through cpp first, and check its output"
            raise UnsupportedError(
                f"the preprocessor line '{word}' is not supported", place, remedy
            )
        if kind == "unclosed":
            raise InputError("syntax error: this comment is never closed", place, "end it with --/")
        if kind == "symbol" or word in KEYWORDS:
            kind = word
        tokens.append(Token(kind, word, place, start, match.end()))
    last = tokens[-1].place if tokens else Place(source)
    return [*tokens, Token(END, "", last, len(text), len(text))]


class Cursor:
    def __init__(self, tokens: list[Token]) -> None:
        self.tokens, self.index = tokens, 0
        self.token, self.kind = tokens[0], tokens[0].kind

    def take(self) -> Token:
        taken = self.token
        if self.kind != END:
            self.index += 1
            self.token = self.tokens[self.index]
            self.kind = self.token.kind
        return taken

    def accept(self, kind: str) -> bool:
        return self.kind == kind and bool(self.take())

    def expect(self, kind: str, wanted: str = "") -> Token:
        if self.kind != kind:
            raise self.error(
                wanted or {"NAME": "a name", "NUMBER": "a number"}.get(kind, f"'{kind}'")
            )
        return self.take()

    def ahead(self, count: int = 1) -> str:
        return self.tokens[min(self.index + count, len(self.tokens) - 1)].kind

    def at_section(self) -> bool:
        return self.kind in SECTIONS or self.kind == END

    def text_since(self, first: int) -> str:
        """What was taken from the token `first` on, as one line without comments."""
        taken = self.tokens[first : self.index]
        gaps = [a.end != b.start for a, b in zip(taken, taken[1:], strict=False)]
        return "".join(t.text + " " * gap for t, gap in zip(taken, [*gaps, False], strict=False))

    def error(self, wanted: str) -> InputError:
        token, before = self.token, self.tokens[max(self.index - 1, 0)]
        shown = END if token.kind == END else f"'{token.text[:60]}'"
        if token.kind == "stray" and not (token.text.isascii() and token.text.isprintable()):
            shown = f"the character U+{ord(token.text):04X} {unicodedata.name(token.text, '')}"
        remedy = f"expected {wanted}"
        if token.kind in KEYWORDS - SECTIONS and wanted in ("a name", "an expression"):
            remedy += f", and {shown} is a keyword"
        if wanted == "';'" and before.place.line != token.place.line and token.kind != "stray":
            cause = f"syntax error: '{before.text}' is followed by {shown}"
            return InputError(f"{cause} on line {token.place.line}", before.place, remedy)
        return InputError(f"syntax error at {shown.strip()}", token.place, remedy)
