import pickle
import subprocess
import sys

import pytest

from rotortool import RotortoolError
from rotortool.algebras.signature import NAMED, Signature, signature
from tests.algebras import reference


def test_there_are_52_signatures_and_7_have_names():
    assert len({signature(each) for each in reference.SIGNATURES}) == 52
    assert [sig.name for sig in NAMED] == ["vga2", "vga3", "pga2", "pga3", "vga4", "sta", "cga3"]


@pytest.mark.parametrize("spec", ["pga3", "pga", " PGA3", "3,0,1", "3, 0, 1", (3, 0, 1), [3, 0, 1]])
def test_every_spelling_gives_the_same_signature(spec):
    assert signature(spec) == Signature(3, 0, 1)
    assert signature(spec).name == "pga3"


@pytest.mark.parametrize(
    ("spec", "blades"),
    [
        ("vga2", "s e12"),
        ("quat", "s e12 e13 e23"),
        ("pga2", "s e01 e02 e12"),
        ("pga3", "s e01 e02 e03 e12 e31 e23 e0123"),
        ("3,1", "s e12 e13 e14 e23 e24 e34 e1234"),
        ("cga", "s e12 e13 e14 e15 e23 e24 e25 e34 e35 e45 e1234 e1235 e1245 e1345 e2345"),
        ("0,3,1", "s e01 e02 e03 e12 e13 e23 e0123"),
    ],
)
def test_columns(spec, blades):
    assert signature(spec).blades == tuple(blades.split())
    assert signature(spec).bivector_blades == tuple(x for x in blades.split() if len(x) == 3)


@pytest.mark.parametrize("spec", ["pga4", "", "3", "3,0,1,0", "3.5,0", (3.0, 0), None, 3])
def test_an_unknown_algebra_lists_the_names(spec):
    with pytest.raises(RotortoolError, match="vga2, vga3"):
        signature(spec)


@pytest.mark.parametrize("spec", ["1,0", "7,0", "3,3,1", "4,-1"])
def test_a_signature_out_of_range_gives_the_range(spec):
    with pytest.raises(RotortoolError, match="from 2 to 6"):
        signature(spec)


def test_a_signature_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(signature("2,2"))) == signature((2, 2, 0))


def test_signatures_and_the_package_load_without_numpy():
    code = "import sys, rotortool.algebras.signature; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
