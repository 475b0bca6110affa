"""Conductors, open faces and polar grids through the program."""

import math

import numpy as np
import pytest
from PIL import Image

WIRES = (
    "--n 129 --origin -1,-1 --length 2 --bc all=open "
    "--conductor 'a\"<=sqrt((x-0.5)^2+y^2)-0.3' --conductor 'b=sqrt((x+0.5)^2+y^2)-0.3'"
)
PER_LENGTH = math.pi / math.acosh(1 / 0.6)


def test_the_matrices_and_the_charges_go_by_name(cli):
    found = cli.json(f"{WIRES} --potential b=2 --capacitance --out u.npy")
    assert found["capacitance"]["names"] == ['a"<', "b"]
    assert found["capacitance"]["mutual"] == pytest.approx(PER_LENGTH * (1 - np.eye(2)), 2e-4)
    assert found["capacitance"]["maxwell"][0] == pytest.approx([PER_LENGTH, -PER_LENGTH], 2e-4)
    assert found["conductors"]["b"] == pytest.approx(
        {"potential": 2, "charge": 2 * PER_LENGTH}, 2e-4
    )
    assert found["shape"] == list(np.load("u.npy").shape) == [129, 129]
    words = " ".join(cli.text(f"{WIRES} --charge b=1 --capacitance").split())
    assert "b 0.3497" in words
    assert 'Maxwell capacitance a"< b' in words


def test_a_floating_conductor_has_the_history_of_its_last_solve(cli):
    found = cli.json(f"{WIRES} --charge b=1")
    assert found["conductors"]["b"]["potential"] == pytest.approx(1 / PER_LENGTH, 2e-4)
    assert len(found["history"]) == found["iterations"] + 1


def test_labels_and_level_sets_from_files(cli):
    labels = np.zeros((4, 11), np.int16)
    labels[:, 0], labels[:, 4] = 300, -2
    np.save("labels.npy", labels)
    np.save("wall.npy", np.zeros((4, 1)) + 0.85 - np.linspace(0, 1, 11))
    flags = "--conductors labels.npy --conductor wall=wall.npy --bc all=neumann"
    found = cli.json(f"{flags} --potential 300=1 --charge -2=0")["conductors"]
    assert list(found) == ["-2", "300", "wall"]
    assert found["-2"]["potential"] == pytest.approx(0.45 / 0.85)
    assert found["300"]["charge"] == pytest.approx(1 / 0.85)


def test_a_polar_grid_goes_all_the_way_round_by_itself(cli):
    found = cli.json("--n 65x128 --coordinates polar --rhs 4 --exact 1-x^2")
    assert found["error_max"] < 1e-7
    assert found["flux"]["xhi"] == pytest.approx(-4 * math.pi)


def test_an_unfinished_capacitance_is_null_and_fails(cli):
    assert "not solved" in cli.error(f"{WIRES} --capacitance --max-iter 3", code=1)


def test_a_picture_outlines_jumps_in_k_but_not_slopes(cli):
    def orange_pixels(k):
        cli.text(f"--n 129 --rhs 1 --k '{k}' --out u.png")
        return (np.asarray(Image.open("u.png")) == (255, 110, 40)).all(-1).sum()

    assert orange_pixels("x<0.3 ? 1 : 2") == 640
    assert orange_pixels("exp(9*x*y)") == 0


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (f"{WIRES} --potential c=1", "no conductor is named 'c'; there are 'a\"<', 'b'"),
        (f"{WIRES} --potential b=1 --charge b=1", "one --potential or one --charge"),
        (f"{WIRES} --conductor b=x", "two conductors named 'b'"),
        (f"{WIRES} --conductor 'c=abs(x+0.2)+abs(y)-0.1'", "'b' overlaps or touches conductor 'c'"),
        (f"{WIRES} --conductor c=x+9", "'c' holds no point"),
        (f"{WIRES} --conductor 'c=y>0.9'", "for a mask use --conductors"),
        (f"{WIRES} --conductor 'c=255*(y>0.9)'", "for a mask use --conductors"),
        (f"{WIRES} --bc xlo=open:1", "one number for all open faces"),
        ("--conductors x", "whole numbers"),
        ("--conductors 'floor(300*x)' --n 999", "at most 254"),
        ("--capacitance", "need --conductor"),
        ("--conductor x", "NAME=FIELD"),
    ],
)
def test_bad_input_is_named(cli, flags, cause):
    assert cause in cli.error(flags)
