"""Columns from kingdon and clifford. The tests with the real ones skip where those are absent."""

import numpy as np
import pytest

import rotortool
from tests.support import PGA3, assert_close, csv, motors, numbers, poses

MOTORS = motors(poses(40))
KINGDON = MOTORS * [1, 1, 1, 1, 1, -1, 1, 1]
WHOLE = np.zeros((40, 16))
WHOLE[:, [0, 5, 6, 7, 8, 9, 10, 15]] = KINGDON
LOGS = rotortool.algebra("pga3").log(MOTORS)


def warnings_of(run, line):
    return " ".join(run(line, report=True).report["warnings"])


def test_another_sign_is_named_and_then_read(run):
    np.save("in.npy", KINGDON)
    assert "--columns kingdon" in warnings_of(run, "normalize in.npy out.npy --alg pga3")
    assert not warnings_of(run, "normalize in.npy out.npy --alg pga3 --columns kingdon")
    assert_close(np.load("out.npy"), KINGDON, 0)
    np.save("in.npy", MOTORS + 1e-4)
    assert not warnings_of(run, "normalize in.npy out.npy --alg pga3")


def test_another_signature_is_named(run):
    b = np.random.default_rng(0).normal(size=(30, 6)) / 4
    np.save("in.npy", rotortool.algebra("1,3").exp(b))
    assert "--alg 1,3" in warnings_of(run, "normalize in.npy out.npy --alg sta")


@pytest.mark.parametrize(("scale", "warned"), [(1.04, False), (1.06, True)])
def test_a_huge_median_drift_is_a_warning(run, scale, warned):
    result = run("normalize -", csv(PGA3, MOTORS * scale), report=True)
    assert any("median drift" in each for each in result.report["warnings"]) == warned


@pytest.mark.parametrize("given", [KINGDON, WHOLE], ids=["even", "whole"])
def test_an_array_goes_back_in_its_order_and_a_table_has_our_names(run, given):
    flags = "--alg pga3 --columns clifford"
    np.save("in.npy", given)
    run(f"log in.npy b.npy {flags}")
    b = np.load("b.npy")
    assert_close(b[:, 5:11] if given is WHOLE else b, LOGS * [1, 1, 1, 1, -1, 1])
    run(f"exp b.npy out.npy {flags} then normalize")
    assert_close(np.load("out.npy"), given)
    assert_close(numbers(run(f"log in.npy --out-format csv {flags}").text), LOGS)
    for name in ("out.parquet", "out.csv"):
        run(f"normalize in.npy {name} {flags}")
        assert_close(rotortool.read(name)["rotor"].rotors, MOTORS)


@pytest.mark.parametrize("turns", [1, 0.001])
def test_whole_multivectors_are_not_read_in_silence(run, turns):
    rotors = rotortool.algebra("pga3").exp(LOGS * turns) * [1, 1, 1, 1, 1, -1, 1, 1]
    whole = np.zeros((40, 16))
    whole[:, [0, 5, 6, 7, 8, 9, 10, 15]] = rotors
    np.save("in.npy", whole)
    errors = run("normalize in.npy out.npy --alg pga3", status=None).errors
    assert "--columns kingdon" in " ".join(errors.split())


def test_a_whole_multivector_that_is_no_rotor_is_singular(refusal):
    np.save("in.npy", WHOLE + np.eye(16)[1])
    assert "other grades" in refusal("normalize in.npy out.npy --alg pga3 --columns kingdon")
    assert "add --alg" in refusal("normalize in.npy out.npy --columns kingdon")
    assert "4 or 8 columns" in refusal("normalize in.npy out.npy --alg vga3 --columns kingdon")


def test_an_array_that_goes_back_in_our_order_says_so(run):
    np.save("in.npy", KINGDON)
    line = "convert in.npy out.npy --to blades --alg pga3 --columns kingdon"
    assert "e31" in warnings_of(run, line)
    assert_close(np.load("out.npy"), MOTORS)


def test_e_is_the_scalar_unless_it_is_something_else(run):
    assert_close(numbers(run("log -", csv("e,e01,e02,e03,e12,e13,e23,e0123", KINGDON)).text), LOGS)
    assert run("exp -", "e,e12,e13,e23\n7,0,0,0\n").text.startswith("e,s,e12,e13,e23\n7,1")
    assert run("normalize -", "e,s,e12\n7,1,0\n").text == "e,s,e12\n7,1,0\n"


def test_a_track_that_is_called_by_its_kind_follows_it(run):
    np.save("b.npy", LOGS)
    run("exp b.npy r.parquet --alg pga3")
    assert rotortool.read("r.parquet").names == ["rotor"]
    assert rotortool.read("r.parquet").log().names == ["bivector"]
    run("exp b.npy r.parquet --alg pga3 --track bivector then normalize")


def whole_products(library, signature):
    """Functions of whole arrays of coefficients: the library's product, and its reverse."""
    module = pytest.importorskip(library)
    if library == "clifford":
        made = module.Cl(*signature)[0].MultiVector
        return (lambda a, b: (made(a) * made(b)).value), (lambda a: (~made(a)).value)
    algebra = module.Algebra(*signature)

    def made(values):
        return algebra.multivector(dict(zip(algebra.canon2bin, values, strict=True)))

    def whole(x):
        return np.array(x.asfullmv().values(), float)

    return (lambda a, b: whole(made(a) * made(b))), (lambda a: whole(~made(a)))


@pytest.mark.parametrize(
    "signature", [(3, 0, 0), (3, 0, 1), (3, 1, 0), (4, 1, 0), (1, 1, 2)], ids=str
)
@pytest.mark.parametrize("library", ["kingdon", "clifford"])
def test_products_agree_with_the_real_library(run, library, signature):
    times, reverse = whole_products(library, signature)
    n, rng = sum(signature), np.random.default_rng(0)
    grades = np.sort([blade.bit_count() for blade in range(2**n)])
    flags = f"--alg {','.join(map(str, signature))} --columns {library}"

    def exp(b):
        r = one = np.eye(2**n)[0]
        for k in range(24, 0, -1):
            r = one + times(r, b) / k
        return r

    bivectors = rng.normal(size=(4, 2**n)) * (grades == 2) / 3
    a, x = np.array([exp(b) for b in bivectors]), rng.normal(size=(4, 2**n))
    product = np.array([*map(times, a, a[::-1])])
    moved = np.array([times(times(r, each), reverse(r)) for r, each in zip(a, x, strict=True)])
    for rotor, bivector, element in (
        [grades >= 0] * 3,
        [grades % 2 == 0, grades == 2, grades == 1],
    ):
        files = {"a": a[:, rotor], "b": a[::-1, rotor], "x": x[:, element]}
        for name, values in (files | {"logs": bivectors[:, bivector]}).items():
            np.save(f"{name}.npy", values)
        for line, expected in {
            "compose a.npy b.npy": product[:, rotor],
            "apply a.npy x.npy": moved[:, element],
            "exp logs.npy": a[:, rotor],
            "log a.npy": bivectors[:, bivector],
        }.items():
            run(f"{line} out.npy {flags}")
            assert_close(np.load("out.npy"), expected, 1e-14)
