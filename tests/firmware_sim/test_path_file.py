import pytest

from firmware_sim.path_file import read_paths
from hil.core.errors import InputError


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("0,1500.5\n-2,3\n4,5\n0,10\n", "utf-8"),
        ("0;1.500,5\r\n-2;3\r\n4;5\r\n0;10\r\n", "utf-16"),
        ('Two legs,\n,\n0,"1,500.5"\n−2,3\n4,5\n0,10\n', "utf-8-sig"),
        ("# x; y; z; t\n0, 1500.5,\n-2, 3,\n4, 5,\n0, 10,", "utf-8"),
    ],
)
def test_a_path_file_has_four_rows_a_path(tmp_path, text, encoding):
    (path := tmp_path / "paths.csv").write_bytes(text.encode(encoding))
    assert [rows.tolist() for rows in read_paths(path)] == [[[0, 0, -2, 4], [10, 1500.5, 3, 5]]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1\n2,x\n4,5\n0,10\n", "line 2: 'x' is not a finite number"),
        ("0\t1,500\n2\t3\n4\t5\n0\t10\n", "line 1: '1,500' may have a decimal mark or a thousands"),
        ("0,1\n2,3,4\n4,5\n0,10\n", "line 2: 3 values of y, but 2 of x"),
        ("0,1\n2,3\n4,5\n10,10\n", "line 4: a path needs two or more rising times"),
        ("#DIV/0!,1\n2,3\n4,5\n0,10\n", "line 1: '#DIV/0!' is not a finite number"),
        ("0,1\n2,3\n4,5\n", "3 rows, but each path has four"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, text, message):
    (path := tmp_path / "paths.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_paths(path)
