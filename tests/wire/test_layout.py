"""The layouts, their derived dtypes and docs/wire.md all say the same."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import construct
import numpy as np
import pytest

import hil
from hil.wire import bearing_reports, layout, radar_reports
from hil.wire.derive import dtype_of, packer_of
from hil.wire.frame import pack_frame, parse_frame
from hil.wire.layout import Kind
from hil.wire.names import EMITTER_BITS, NameBook, id_of, names_frames
from tests.support import skip_unless_ci

MANUAL = (Path(__file__).parents[2] / "docs" / "wire.md").read_text()
DECLARATIONS = {
    name: value
    for module in (layout, bearing_reports, radar_reports)
    for name, value in vars(module).items()
    if isinstance(value, construct.Struct)
}
EXAMPLES = re.findall(r"```hex\n(.*?)```\s*```json\n(.*?)```", MANUAL, re.DOTALL)


def example_bytes(text):
    return bytes.fromhex(re.sub(r"#.*", "", text))


@pytest.mark.parametrize("name", DECLARATIONS)
def test_the_dtype_and_the_packer_match_construct(name):
    declaration, dtype = DECLARATIONS[name], dtype_of(DECLARATIONS[name])
    data = np.random.default_rng(1).integers(1, 127, declaration.sizeof(), np.uint8).tobytes()
    parsed, viewed = declaration.parse(data), np.frombuffer(data, dtype)[0]
    values = []
    for field in dtype.names:
        assert np.array_equal(viewed[field], parsed[field]), field
        values += np.ravel(parsed[field]).tolist()
    assert packer_of(declaration).pack(*values) == declaration.build(parsed)


@pytest.mark.parametrize("name", DECLARATIONS)
def test_the_manual_has_the_byte_table(name):
    dtype = dtype_of(DECLARATIONS[name])
    title = name.replace("_", " ").capitalize()
    table = re.search(rf"### {title}, (\d+) bytes\n.*?((?:\n\|[^\n]*)+)", MANUAL, re.DOTALL)
    assert int(table[1]) == dtype.itemsize
    rows = re.findall(r"\| (\d+) \| ([a-z]+)(\d*)[^|]*\| `(\w+)`", table[2])
    assert [(field, int(offset)) for offset, *_, field in rows] == [
        (n, dtype.fields[n][1]) for n in dtype.names
    ]
    for _, family, bits, field in rows:
        base = dtype[field].base
        assert family + bits == {"S": "char", "b": "bool"}.get(base.kind, f"{base.kind}{8 * base.itemsize}")


def test_the_examples_in_the_manual_mean_what_it_says():
    assert len(EXAMPLES) == MANUAL.count("```hex") >= 4
    for text, meaning in EXAMPLES:
        assert hil.decode([example_bytes(text)]) == [json.loads(line) for line in meaning.splitlines()]


def test_the_c_sender_in_the_manual_makes_the_example(tmp_path):
    if not shutil.which("cc"):
        skip_unless_ci("no C compiler")
    (tmp_path / "sender.c").write_text(re.search(r"```c\n(.*?)```", MANUAL, re.DOTALL)[1])
    subprocess.run(["cc", "-Wall", "-Werror", "sender.c", "-o", "sender"], cwd=tmp_path, check=True)
    assert subprocess.check_output([tmp_path / "sender"]) in [example_bytes(text) for text, _ in EXAMPLES]


def test_longer_leads_and_records_are_read_as_the_old_ones():
    old = hil.Sender(3).bearings(1.0, (1, 2, 3), [(7, 10.0, 1.0, 2.0), (8, 20.0, 3.0, 4.0)])
    lead, first, second = old.payload[:24], old.payload[24:56], old.payload[56:]
    grown = pack_frame(
        Kind.BEARINGS, 3, 0, 1.0, lead + b"new!" + first + b"ab" + second + b"cd", sizes=(28, 34)
    )
    assert hil.decode([grown.data]) == hil.decode([old]) != []


def test_a_header_is_parsed_as_construct_parses_it():
    frame = parse_frame(pack_frame(40, -5, 2**32 - 1, 1.25, bytes(10), flags=3, boot=7, sizes=(4, 6)).data)
    header = layout.HEADER.parse(frame.data)
    fields = set(frame.__struct_fields__) - {"data"}
    assert {name: getattr(frame, name) for name in fields} == {name: header[name] for name in fields}


def test_bytes_that_are_no_frame_are_refused():
    with pytest.raises(hil.InputError, match="no valid header"):
        parse_frame(b"nothing like a frame" * 3)


def test_names_come_back_and_the_book_is_bounded():
    labels = ["Hare ä", "-7", 2**60, "tag"]
    book = NameBook(capacity=3)
    for frame in names_frames(0.0, [(id_of(label, EMITTER_BITS), label) for label in labels]):
        book.learn(frame)
    assert [book.label(id_of(label, EMITTER_BITS)) for label in labels[1:]] == [-7, str(2**60), "tag"]
    assert (book.evicted, id_of(5, EMITTER_BITS)) == (1, 5)
