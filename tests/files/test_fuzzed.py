"""Odd text that a fuzzer, or a search for slow paths, turned up."""

import pytest

ROWS = "0.5,0.6,0.8,0,0\n" * 30

ODD = {
    "many_comments_and_no_header": "# a b\n" * 20_000 + ROWS,
    "many_rows_that_look_like_a_header": ",a,b,c,d\n" * 3000 + "t,qw,qx,qy,qz\n" + ROWS,
    "a_name_with_a_huge_number": f"t,q{'1' * 5000},a,b,c\n{ROWS}",
    "a_part_with_a_huge_number": f"t,r (x y z w)[{'1' * 5000}],a,b,c\n{ROWS}",
    "a_name_of_many_words": f"t,{'a_1_x_' * 20_000},b,c,d\n{ROWS}",
    "digits_of_other_scripts": f"fps=٣٠\nt,q²,q1,q٣,q0\n{ROWS}",
    "a_labelled_minus_sign": "t,r\n1,w=0.6 x=0.8 y=0 z=0\n2,w=0.6 x=−0.8 y=0 z=0\n",
}


@pytest.mark.parametrize("text", ODD.values(), ids=ODD)
def test_odd_text_with_unit_rotors_comes_back_as_it_is(run, text):
    result = run("normalize -", text, report=True)
    assert result.text == text
    assert result.report["rows"] > 1


def test_stray_brackets_stay_in_a_packed_cell_that_does_not_change(run):
    text = "time\tq\n0.5\t1,0,0,0\n1.0\t1,0,0,0]]]\n"
    assert run("normalize -", text + "1.5\t2,0,0,0]]]\n").text == text + "1.5\t1,0,0,0\n"


@pytest.mark.parametrize("blank", ["\x1d", "\x0c", "\xa0"])
def test_lines_of_rare_white_space_are_no_table(run, blank):
    text = f":{blank}2{blank * 8}\n" + f"{blank}\n" * 6
    assert "error: standard input" in run("normalize -", text, status=2).errors
