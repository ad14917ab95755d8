import bz2
import gzip
import hashlib
import io
import lzma
import math
import os
import re
import tarfile
import zipfile
from fractions import Fraction
from pathlib import Path

import pytest

from fairstep.core import limits, text
from fairstep.core.errors import InputError, UnsupportedError
from fairstep.core.text import read_text
from fairstep.stages.read import fingerprint, format_of, model_files, read_model
from fairstep.syntax.constants import parse_constants
from support.format_samples import AUT, PRISM_TRA, write

TEXT = "first “café”\n\n\tsecond €\n" * 3
WIDE = ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


def tar(*contents):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        for number, content in enumerate(contents):
            member = tarfile.TarInfo(f"file{number}")
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


def zipped():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("model.aut", AUT)
    return buffer.getvalue()


@pytest.mark.parametrize("block", [5, 8, 2**20])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_way_to_save_gives_the_same_text(tmp_path, monkeypatch, block, line_end):
    monkeypatch.setattr(text, "BLOCK_BYTES", block)
    saved = TEXT.replace("\n", line_end)
    encoded = [saved.encode(name) for name in ["utf-8", "utf-8-sig", "cp1252"]]
    encoded += [("\ufeff" + saved).encode(name) for name in WIDE]
    encoded += [saved.encode(name) for name in WIDE if block >= 8]
    for data in encoded:
        for store in (
            bytes,
            gzip.compress,
            bz2.compress,
            lambda d: lzma.compress(d, preset=0),
            tar,
        ):
            assert read_text(write(tmp_path, {".x": store(data)})) == TEXT


def test_a_latin1_line_leaves_utf8_lines_alone(tmp_path):
    path = write(tmp_path, {".x": "□ é\n".encode() + b"// caf\xe9 \x81\n" + "→".encode()})
    assert read_text(path) == "□ é\n// café \x81\n→"


def test_an_empty_file_is_an_empty_text(tmp_path):
    assert read_text(write(tmp_path, {".x": b""})) == ""


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\x7fELF\x02\x01\x01" + bytes(200), "binary"),
        (bytes(range(1, 256)), "binary"),
        (b"text\n" * 500 + b"\0", "binary"),
        (zipped(), "zip archive"),
        (tar(b"one", b"two"), "not of a single file"),
        (gzip.compress(gzip.compress(b"text")), "compressed twice"),
        (gzip.compress(TEXT.encode())[:-12], "damaged or cut short"),
        (bz2.compress(TEXT.encode())[:-12], "damaged or cut short"),
        (lzma.compress(TEXT.encode(), preset=0)[:30] + bytes(40), "damaged or cut short"),
        (TEXT.encode("utf-16")[:-1], "starts as UTF-16"),
    ],
    ids=range(10),
)
def test_what_is_not_text_is_named(tmp_path, data, cause):
    with pytest.raises(InputError, match=f"model.x: .*{cause}"):
        read_text(write(tmp_path, {".x": data}))


def test_the_size_limits_count_decompressed_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TEXT_BYTES", 2**20)
    monkeypatch.setattr(limits, "LINE_BYTES", 2**20)
    monkeypatch.setattr(limits, "FILE_BYTES", 2**22)
    lines = write(tmp_path, {".aut.gz": gzip.compress(b"\n" * 2**23)})
    with pytest.raises(UnsupportedError, match="limit of 1 MiB when decompressed"):
        read_text(lines)
    with pytest.raises(UnsupportedError, match="limit of 4 MiB when decompressed"):
        read_model(lines)
    with pytest.raises(UnsupportedError, match="a line is longer"):
        read_model(write(tmp_path, {".aut": b"x" * 2**21}))


def test_paths_that_are_no_files(tmp_path):
    path = write(tmp_path, {".aut": AUT})
    with pytest.raises(InputError, match="no such file; did you mean 'model.aut'"):
        read_model(path.replace("model.aut", "modle.aut"))
    with pytest.raises(InputError, match="no such file"):
        read_model("nul\0.aut")
    with pytest.raises(InputError, match="directory"):
        read_model(str(tmp_path))
    with pytest.raises(InputError, match="cannot read the file: Not a directory"):
        read_model(path + "/inner.aut")
    os.mkfifo(tmp_path / "pipe.aut")
    with pytest.raises(InputError, match="pipe"):
        read_model(str(tmp_path / "pipe.aut"))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("a b.AUT.gz", "aut"),
        ("x.aut.txt", "aut"),
        ("beb.3-4.jani.XZ", "jani"),
        ("dir.aut/x.nm", "prism"),
        ("x.Pm.bz2", "prism"),
        ("x.tra", "tra"),
        ("x.drn", "drn"),
    ],
)
def test_the_extension_names_the_format(name, expected):
    assert format_of(name, None) == expected


@pytest.mark.parametrize("name", [".mdp", ".txt", "", ".json.gz"])
@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (AUT, "aut"),
        ("// Exported by storm\n@type: MDP\n", "drn"),
        ('\ufeff {"jani-version": 1}', "jani"),
        ("# Transitions (MDP)\n3 4 5\n0 0 0 1", "tra"),
        ("dtmc\n0 0 1", "tra"),
        ("dtmc\nconst N = 1;", "prism"),
        ("/* MODULE main */ const N = 2;\nmodule m endmodule", "prism"),
        ("-- a module of two\nMODULE main\nVAR x : boolean;", "smv"),
    ],
)
def test_the_content_names_the_format_if_the_extension_does_not(tmp_path, name, content, expected):
    assert format_of(write(tmp_path, {name: content.encode("utf-16")})) == expected


def test_the_format_can_be_given(tmp_path):
    path = write(tmp_path, {".tra": AUT})
    assert read_model(path, format="aut").state_count == 4
    with pytest.raises(InputError, match="give --format"):
        read_model(write(tmp_path, {".dat": "Dear Sir"}))
    with pytest.raises(InputError, match="did you mean 'aut'"):
        read_model(path, format="auto")
    with pytest.raises(InputError, match="give the .tra file"):
        read_model(write(tmp_path, {".lab": ""}))


def test_companions_are_found_however_they_are_stored(tmp_path):
    stored = dict(zip([".TRA.gz", ".Lab", ".sta.xz"], PRISM_TRA.values(), strict=True))
    path = write(tmp_path, stored, stem="a.b c")
    write(tmp_path, {".lab": "other"}, stem="a.b c.old")
    assert model_files(path, None) == [str(tmp_path / f"a.b c{ending}") for ending in stored]
    assert list(read_model(path).companions) == model_files(path, None)[1:]


def test_the_fingerprint_covers_every_file(tmp_path):
    files = model_files(write(tmp_path, PRISM_TRA), None)
    assert fingerprint(files[:1]) == hashlib.sha256(PRISM_TRA[".tra"].encode()).hexdigest()
    before = fingerprint(files)
    write(tmp_path, {".sta": "changed"})
    assert fingerprint(files) != before


def test_constants_are_exact():
    expected = {
        "N": 3,
        "p": Fraction(1, 10),
        "b": True,
        "q": Fraction(1, 3),
        "e": Fraction(-1, 500),
    }
    for given in (
        "N=3,p=0.1,b=true,q=1/3,e=-2e-3",
        " N = 3, p=.1 , b=True, q=1 / 3, e=\N{MINUS SIGN}0.002, N=3,",
        {"N": 3, "p": 0.1, "b": True, "q": Fraction(1, 3), "e": "-2e-3"},
    ):
        found = parse_constants(given)
        assert found == expected
        assert [type(value) for value in found.values()] == [type(v) for v in expected.values()]
    assert parse_constants(None) == parse_constants("") == {}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("N", "NAME=VALUE"),
        ("p=0,5", "'5' is not of the form"),
        ("N=", "not a value"),
        ("N=1,N=2", "two values"),
        ("N=1,N=true", "two values"),
        ("N=1:5", "matrix"),
        ("N=1 K=2", "commas"),
        ("q=1/0", "not a value"),
        ("N=1_0", "not a value"),
        ("N=2**3", "not a value"),
        ("N=1e999999999", "digits"),
        ({"N": 10**5000}, "digits"),
        ({"p": float("nan")}, "not a value"),
        ({"N": [1]}, "not a value"),
        ({True: 1}, "not a constant's name"),
        (["N=1"], "mapping"),
    ],
    ids=range(16),
)
def test_bad_constants(given, message):
    with pytest.raises(InputError, match=message):
        parse_constants(given)


def test_an_explicit_model_takes_no_constants(tmp_path):
    with pytest.raises(InputError, match="no constant 'N'"):
        read_model(write(tmp_path, {".aut": AUT}), "N=1")


def test_the_manual_states_every_limit():
    page = (Path(__file__).parents[3] / "docs" / "formats.md").read_text(encoding="utf-8")
    stated = {name: value for value, name in re.findall(r"\| ([^|]+) \| `([A-Z_]+)` \|", page)}
    actual = {name: value for name, value in vars(limits).items() if name.isupper()}
    assert set(stated) == set(actual) - {"RECURSION"}
    for name, written in stated.items():
        value = actual[name]
        sizes = (f"{value / 2**20:g} MiB", f"{value / 2**30:g} GiB", f"2^{math.log2(value):g}")
        assert written in (f"{value:,}", *sizes), name
