"""What an error tells the user to type does work."""

import numpy as np

from tests.support import POSE, csv, motion, write

POSES = motion(np.arange(9) / 100)


def test_a_parent_that_is_picked_alone_needs_no_other_file(run, refusal):
    header = ",".join(f"{body}_{role}" for body in "ab" for role in POSE.split(","))
    write("two.csv", csv(header, POSES, POSES))
    message = " ".join(refusal("relative two.csv --parent a --track a").split())
    assert "pick its children, or leave --track out" in message
    run("relative two.csv --parent a --track b")
    run("relative two.csv --parent a")


def test_the_vertices_of_a_graph_must_be_picked_alone(run, refusal):
    edge = "EDGE_SE3:QUAT 0 1 1 0 0 0 0 0 1" + " 1" * 21
    write("a.g2o", "".join(f"VERTEX_SE3:QUAT {i} {i} 0 0 0 0 0 1\n" for i in range(2)) + edge)
    line = "align a.g2o --world 0,5,0,0,0,0,1"
    message = " ".join(refusal(f"{line} --track edge --track vertex").split())
    assert "give --track vertex, and no other --track" in message
    run(f"{line} --track vertex")
