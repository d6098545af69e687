"""Text as people save it comes back the same, but for the results."""

import gzip
import random

import pyarrow.parquet as pq
import pytest

from tests.support import cells, write

HEADER = ["id", "t", "qw", "qx", "qy", "qz", "note"]
GIVEN = [["007", "0.50", "1.2", "0.0", "1.6", "0", "é"], ["008", "1.00", "0", "2.5", "0", "0", "b"]]
MENDED = [["007", "0.50", "0.6", "0.0", "0.8", "0", "é"], ["008", "1.00", "0", "1", "0", "0", "b"]]


def spelled(
    rows,
    *,
    separator=",",
    decimal=".",
    newline="\n",
    encoding="utf-8",
    above="",
    below_header="",
    between="",
    below="",
    cell="{}",
    start="",
    end="",
    ended=True,
):
    lines = [
        start + separator.join(cell.format(c.replace(".", decimal)) for c in row) + end + "\n"
        for row in [HEADER, *rows]
    ]
    text = above + lines[0] + below_header + between.join(lines[1:]) + below
    return (text if ended else text[:-1]).replace("\n", newline).encode(encoding)


DIALECTS = {
    "plain": {},
    "semicolon": {"separator": ";"},
    "tab": {"separator": "\t"},
    "space": {"separator": " "},
    "aligned": {"separator": "   ", "start": "  "},
    "bar": {"separator": "|"},
    "comma_and_space": {"separator": ", "},
    "decimal_comma": {"separator": ";", "decimal": ","},
    "decimal_comma_and_tab": {"separator": "\t", "decimal": ","},
    "decimal_comma_and_space": {"separator": " ", "decimal": ","},
    "quoted_decimal_comma": {"decimal": ",", "cell": '"{}"'},
    "bom": {"encoding": "utf-8-sig"},
    "utf16": {"encoding": "utf-16", "separator": "\t", "newline": "\r\n"},
    "utf16_big_endian_unmarked": {"encoding": "utf-16-be"},
    "cp1252": {"encoding": "cp1252"},
    "mac_roman": {"encoding": "mac_roman", "newline": "\r"},
    "crlf": {"newline": "\r\n"},
    "doubled_cr": {"newline": "\r\r\n"},
    "sep_line": {"above": "sep=;\n", "separator": ";"},
    "title": {"above": "Take 3, left hand\nRate,100\n\n"},
    "padded_title": {"above": "Take 3,,,,,,\n,,,,,,\n"},
    "comments": {"above": "# a\n// b, c\n", "between": '# 5" off\n', "below": "% end\n"},
    "commented_header": {"above": "# "},
    "units": {"below_header": ",s,-,-,-,-,\n"},
    "units_that_are_none": {"below_header": "no_units,s" + ",no_units" * 5 + "\n"},
    "numbers_in_the_preamble": {"above": "rate,frames,bodies\n100,2,1\n\n"},
    "blank_lines": {"below_header": "\n", "between": "\n  \n", "below": "\n\n"},
    "empty_rows_at_the_end": {"below": ",,,,,,\n,,,,,,\n"},
    "labelled_header": {"above": "# format: ", "separator": " "},
    "trailing_separator": {"end": ","},
    "quoted": {"cell": '"{}"'},
    "no_last_line_end": {"ended": False},
}


@pytest.mark.parametrize("dialect", DIALECTS.values(), ids=DIALECTS)
def test_a_dialect_comes_back_byte_for_byte(run, dialect):
    result = run("normalize -", spelled(GIVEN, **dialect), report=True)
    assert result.data == spelled(MENDED, **dialect)
    assert (result.report["rows"], result.track["found_by"]) == (2, "header")


def test_an_empty_last_row_is_missing_where_the_rotor_is_all_that_a_row_has(run):
    assert run("check -", "qw,qx,qy,qz\n1,0,0,0\n,,,\n", report=True).track["missing"] == 1


@pytest.mark.parametrize("seed", range(150))
def test_a_random_dialect_comes_back_and_gives_the_same_numbers(run, small_batches, seed):
    pick = random.Random(seed).choice
    separator, cell = pick([",", ";", "\t", " ", ", ", "; "]), pick(["{}", "{}", '"{}"'])
    dialect = {
        "separator": separator,
        "decimal": pick(".,") if "," not in separator or cell != "{}" else ".",
        "newline": pick(["\n", "\r\n", "\r\r\n"]),
        "encoding": pick(["utf-8", "utf-8-sig", "utf-16", "latin-1"]),
        "above": pick(["", "", "Subject 12\n", "# v1.5, 3; 4\n#\n", "Date: 2021-03-04\n\n"]),
        "between": pick(["", "", "\n", "# lost, 1\n"]),
        "cell": cell,
        "end": pick(["", "", separator]),
        "ended": pick([True, False]),
    }
    repeats = pick([1, 3, 60])
    small_batches(block=1001)
    given = spelled(GIVEN * repeats, **dialect)
    assert run("normalize -", given).data == spelled(MENDED * repeats, **dialect)
    write("clean.csv", spelled(GIVEN * repeats))
    run("diff - clean.csv --tol 0", given)


def test_a_spreadsheet_error_in_the_first_cell_is_no_comment(run):
    text = "t,qw,qx,qy,qz\n#DIV/0!,2,0,0,0\n0.5,2,0,0,0\n#REF!,2,0,0,0\n"
    assert run("normalize -", text).text == text.replace("2", "1")


def test_the_number_that_ndi_writes_for_a_lost_tool_is_missing(run):
    text = "t,Q0,Qx,Qy,Qz\n0,1,0,0,0\n1" + ",-3.697314E28" * 4 + "\n2,1,0,0,0\n"
    result = run("normalize -", text, report=True)
    assert (result.text, result.track["missing"]) == (text, 1)
    assert run("repair -", text, report=True).track["filled"] == 1


def test_a_garbled_first_row_is_not_part_of_the_header(refusal):
    text = "t,qw,qx,qy,qz\n0,ERR,ERR,ERR,ERR\n1,2,0,0,0\n2,2,0,0,0\n"
    assert 'line 2, column "qw": "ERR" is not a number' in refusal("log -", text)


def test_identity_rows_first_do_not_fix_the_types(run):
    rows = [f"007,{1403715524907143168 + i},1,0,0,0,0,0,0,0" for i in range(20_000)]
    text = "\n".join(["id,stamp,s,e01,e02,e03,e12,e31,e23,e0123", *rows, ""])
    result = run("normalize -", text + "007,1403715524907163169,1.2,0,0,0,1.6,0,0,0\n")
    assert result.text == text + "007,1403715524907163169,0.6,0,0,0,0.8,0,0,0\n"


def test_a_decimal_comma_may_show_only_after_the_first_batch(run, small_batches):
    small_batches()
    text = "qw;qx;qy;qz\n" + "1;0;0;0\n" * 2000
    assert run("normalize -", text + "1,2;1,6;0;0\n").text == text + "0,6;0,8;0;0\n"


def test_typed_columns_take_the_decimal_mark_of_each_batch(run, small_batches):
    small_batches()
    text = "qw;qx;qy;qz;gain\n" + "1;0;0;0;1\n" * 600 + "1;0;0;0;.5\n" + "1;0;0;0;1\n" * 1400
    run("convert - out.parquet", text + "0,6;0,8;0;0;1,5\n")
    assert pq.read_table("out.parquet")["gain"].to_pylist() == [1] * 600 + [0.5] + [1] * 1400 + [
        1.5
    ]


def test_a_whole_number_beyond_float64_stays_text(run):
    serials = ["1" * 400, "7"]
    run(
        "convert - out.parquet", "qw,qx,qy,qz,serial\n" + "".join(f"1,0,0,0,{s}\n" for s in serials)
    )
    assert pq.read_table("out.parquet")["serial"].to_pylist() == serials


def test_cells_with_separators_quotes_and_line_breaks_keep_their_text(run, small_batches):
    notes = ['"a, b"', '"say ""hi"""', '"two\nlines"', "", " padded ", '5" disk', "#1", "NA"]
    text = "qw,qx,qy,qz,note\n" + "".join(f"2,0,0,0,{note}\n" for note in notes) * 50
    small_batches(block=300)
    assert run("normalize -", text).text == text.replace("2,0", "1,0")


def test_numbers_are_written_with_the_fewest_digits_that_read_back(run):
    result = run("normalize -", "s,e12\n1,1e-30\n1,1\n")
    assert [float(cell) for cell in cells(result.text, 1)] == [1e-30, 1 / 2**0.5]
    assert all(len(cell) <= len(repr(float(cell))) for cell in cells(result.text, 1))


@pytest.mark.parametrize("cut", ["0.3,0.60", "0.3,0.600000,0.000000,0.000000,0.80", "0.3,1,0,0,-"])
def test_a_last_line_that_was_cut_off_passes_through_with_a_warning(run, cut):
    text = "t,qw,qx,qy,qz\n" + "0.1,1.000000,0.000000,0.000000,0.000000\n" * 9 + cut
    result = run("normalize -", text, report=True)
    assert (result.text, result.report["rows"]) == (text, 9)
    assert "line 11: the last line is cut off" in result.errors


def test_gzip_goes_by_content_on_the_way_in_and_by_name_on_the_way_out(run, folder):
    write("in.dat", gzip.compress(spelled(GIVEN)))
    run("normalize in.dat out.csv.gz")
    run("normalize in.dat in.dat")
    for name in ("out.csv.gz", "in.dat"):
        assert gzip.decompress((folder / name).read_bytes()) == spelled(MENDED)


def test_new_columns_get_one_plain_header_in_the_same_dialect(run):
    result = run("log -", "Take 3\r\n\r\nt;s;e12\r\n0,5;1;0\r\n")
    assert result.text == "t;e12\r\n0,5;0\r\n"


def test_the_mark_column_extends_a_header_of_several_rows(run):
    text = ",a,a,a,a\nt,qw,qx,qy,qz\n0.5,2,0,0,0\n"
    expected = ",a,a,a,a,\nt,qw,qx,qy,qz,repair\n0.5,1,0,0,0,normalized\n"
    assert run("repair - --mark", text).text == expected


@pytest.mark.parametrize("command", ["normalize", "repair", "interpolate --rate 5", "sqrt"])
def test_a_header_with_no_rows_is_an_empty_dataset(run, command):
    result = run(f"{command} -", "t,qw,qx,qy,qz\n", report=True)
    assert (result.text, result.report["rows"]) == ("t,qw,qx,qy,qz\n", 0)
    assert result.track["drift_before"]["max"] is None


ROWS = "t,qw,qx,qy,qz\n" + "0.5,0.6,0.8,0,0\n" * 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (b"", "the input is empty"),
        ("\n\n", "no header and no rows"),
        (ROWS + '1,"0,98",0,0,0\n', 'line 5, column "qw": "0,98" is not a number'),
        (ROWS + "1,0.9,oops,0,0\n", 'line 5, column "qx": "oops" is not a number'),
        (ROWS.replace("0.8", "oops", 1), 'line 2, column "qx": "oops" is not a number'),
        (ROWS + "1,0,0\n1,1,0,0,0\n", "line 5: 3 cells where the file has 5"),
        (ROWS + "1,0,98,0,0,0\n", "line 5: 6 cells where the file has 5"),
        (ROWS + '1,"1,0,0,0\n1,1,0,0,0\n', "a quote is not closed"),
        ("qw;qx;qy;qz\n0,5;0,5;0,5;0,5\n1.000,5;0;0;0\n", "thousands"),
        (gzip.compress(ROWS.encode())[:-9], "gzip data is cut off"),
        (ROWS.encode("utf-16")[:-1], "cut off, or is not utf-16"),
        (bytes(range(256)), "binary data"),
        (b"PK\x03\x04" + bytes(30), "zip archive"),
        ("x" * 10_000_000, "longer than 4 MiB"),
        (ROWS + "1" * 14_000_000, "line 5: longer than 4 MiB"),
        ("words\n" * 6000 + ROWS, "no rows of numbers in the first 5,000 lines"),
        ("w1,x0,y0,z0\n" * 20, "found no rotor columns"),
        ("1," * 60_000 + "1\n", "more than 50,000 columns"),
    ],
    ids=lambda value: repr(value)[-30:],
)
def test_bad_text_is_refused_with_its_place_and_cause(refusal, text, message):
    write("in.csv", text)
    refused = refusal("normalize in.csv")
    assert message in refused
    assert "in.csv" in refused


def test_a_comma_after_a_whole_number_is_no_decimal_mark(run):
    line = "Linear Accel X = 504, Y = 140, Z = 148, qw = {}, qx = {}, qy = 0, qz = 0\n"
    assert run("normalize -", line.format(4, 0) * 3).text == line.format(1, 0) * 3
    flags = "--separator space --columns _,qw,_,qx,_,qy,_,qz"
    result = run(f"normalize - {flags}", "qw 4, qx 0, qy 0, qz 0\n" * 3, status=2)
    assert "ends in a comma" in result.errors


@pytest.mark.parametrize("word", ["nan", "None", "inf"])
def test_a_value_that_is_a_word_is_no_part_of_the_next_label(run, word):
    line = f"1,a={word} w={{}} x=0 y=0 z=0\n"
    assert run("normalize -", "t,r\n" + line.format(2) * 2).text == "t,r\n" + line.format(1) * 2
