import gc

import casadi as ca
from hypothesis import given
from hypothesis import strategies as st

from scptraj.language import pickling
from scptraj.language.tables import Table, TableData


@given(st.lists(st.tuples(st.sampled_from([ca.OP_ADD, ca.OP_MUL, ca.OP_FMAX]), st.integers(0), st.integers(0))))
def test_expressions_keep_their_values_and_the_nodes_that_they_share(steps):
    x = ca.SX.sym("x", 2)
    made = ca.vertsplit(x)
    for operation, a, b in steps:
        made.append(ca.SX.binary(operation, made[a % len(made)], made[b % len(made)]))
    copy = pickling.loads(pickling.dumps({"x": x, "made": made}))

    def sharing(expressions):
        hashes = [each.element_hash() for each in expressions]
        return [hashes.index(each) for each in hashes]

    before, after = (ca.Function("f", [x], [ca.vertcat(*each)]) for x, each in [(x, made), copy.values()])
    assert after([0.3, -0.7]).nonzeros() == before([0.3, -0.7]).nonzeros()
    assert after.n_instructions() == before.n_instructions()
    assert sharing(copy["made"]) == sharing(made)


def test_shapes_functions_and_plain_data_come_back():
    x, table = ca.SX.sym("x"), Table("twice", TableData([[0, 1]], [0, 2]), "linear")
    sparse = ca.diag(ca.vertcat(x, table(x)))
    x, matrix, again, table, empty = pickling.loads(pickling.dumps((x, sparse, sparse, table, ca.SX(0, 1))))
    assert (matrix is again, matrix.nnz(), empty.shape) == (True, 2, (0, 1))
    assert ca.Function("f", [x], [matrix + table(x)])(0.25).full().tolist() == [[0.75, 0.5], [0.5, 1.0]]
    assert pickling.loads(pickling.dumps(["no expression"])) == ["no expression"]
    assert gc.isenabled()
