"""The structure of a transcribed mission: minimize f(z) subject to z in D and g(z) in C.

z holds the states and controls at the nodes, and then the global variables. The rows g are the defects of the
dynamics, and the constraints that have no place in D.
"""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

from .convex_plan import QcpPlan
from .plans import Table


class Outcome(IntEnum):
    RUNNING = 0
    SOLVED = 1
    INACCURATE = 2
    INFEASIBLE = 3
    ITERATION_LIMIT = 4
    NUMERICAL_ERROR = 5
    STALLED = 6  # only where the caller has another start to try


class Start(IntEnum):
    """Where a solve starts from."""

    FROM_GUESS = 0
    FROM_POINT = 1  # z as it stands
    WARM = 2  # z with its multipliers, scales, substeps and probes
    BY_SKETCH = 3  # from the guess, by way of a coarser grid if the plan has one


class Order(IntEnum):
    """The members of a family of functions."""

    VALUE = 0
    JACOBIAN = 1  # with the values
    HESSIAN = 2  # of a weighted sum of the outputs


class Place(IntEnum):
    """A function's second input, which says where it is evaluated."""

    FRACTION = 0  # of the interval
    ELAPSED = 1  # of the phase when the interval starts, in lengths of that interval
    PHASE_LENGTH = 2  # in the same
    HOLD = 3  # 1 under a first-order hold
    BLEND = 4  # how a probe blends a limit with its trigger
    WHOLE_TIME = 5  # the mission's duration
    SIZES = 6  # each group's size, each component's steepest rate, and the width over which each corner is rounded


class Family(NamedTuple):
    """Its Jacobian and Hessian are runs of `pattern`. Hessians are lower triangles by rows."""

    outputs: int
    jacobian: int
    jacobian_count: int
    hessian: int
    hessian_count: int


class Nonzero(NamedTuple):
    row: int
    column: int


class Use(NamedTuple):
    """A family of functions with its share of the constants."""

    family: int  # -1: there is none
    constants: int


class Corner(IntEnum):
    """What the loop rounds off."""

    UNLIKELY_CORNER = 0  # of abs, norm, min or max
    LIKELY_CORNER = 1  # an optimum may well sit on it
    STEP_CORNER = 2  # of a comparison or a sign in the rates


class FunctionsPlan(NamedTuple):
    parameters: int
    constants: int
    corner: Table[int]  # the kind of each
    family: Table[Family]
    pattern: Table[Nonzero]


class Margins(NamedTuple):
    """A function that gives each comparison's relative violation, and then its trigger's and its own in SI."""

    use: Use
    first: int  # its first comparison, among the whole mission's
    comparisons: int


class Model(NamedTuple):
    """A phase's equations. Its local variables are x, u at both ends of the interval, its global values, and
    the integrals. The global values are its duration, design parameters, its start time, and values at other times."""

    states: int
    controls: int
    duration_slot: int  # the first of the global values
    start_slot: int  # the time at which the phase starts
    integral_slot: int
    slots: int  # the leading ones, which an interval's rows are differentiated by
    dynamics: Use
    impulse: Use  # gives the states just after a node, and what the integrals gain there
    corners: Use  # gives how far each corner's argument reaches


class GlobalKind(IntEnum):
    DURATION = 0
    DESIGN = 1


class Global(NamedTuple):
    """A variable that belongs to no node."""

    kind: GlobalKind
    guess: int  # in the constants


class Term(NamedTuple):
    """Each of a phase's global values is a sum of variables: global ones, or those of a distant node."""

    slot: int
    variable: int


class LinkKind(IntEnum):
    LAUNCH = 0  # nothing comes before the phase
    CONTINUITY = 1  # it shares the variables that do not jump with the last node of an earlier phase


class Link(NamedTuple):
    """How a phase begins."""

    kind: LinkKind
    before: int  # the phase that it follows, or -1
    jump: Use  # gives the states that it starts with, if any is worked out from other values


class Phase(NamedTuple):
    model: Model
    link: Link
    intervals: int
    hold: int  # 1 for a first-order hold
    first_interval: int
    first_node: int
    first_node_variable: int
    first_term: int
    terms: int
    first_sample: int  # in the flown path's numbers
    guess: int  # in the constants: (x, u) at evenly spaced times
    guess_knots: int
    probe: Use
    switches: Use  # whole numbers that change at the knots of tables, at corners, and in the middle of bumps
    start: Margins
    path: Margins
    at_nodes: Margins  # of impulses, and of the states just after them
    end: Margins


class GroupKind(IntEnum):
    MOVING_STATE = 0
    CONSTANT_STATE = 1  # its rate is zero in every phase
    CONTROL = 2
    ANGLE_CONTROL = 3  # the dynamics take the sine or the cosine of each of its components
    PHASE_DURATION = 4
    DESIGN_PARAMETER = 5


class Integrator(IntEnum):
    """How the loop integrates an interval."""

    RK4 = 0
    RADAU = 1
    EULER = 2


class Grid(NamedTuple):
    """The phases with their nodes. A group is a named state, control or design parameter, or a duration."""

    variables: int  # before padding
    first_global: int
    groups: int
    integrals: int
    intervals: int
    start_time: int  # in the constants
    phase: Table[Phase]
    node_tick: Table[int]  # each node's time from the start of its phase, which the phase's duration stretches
    node_variable: Table[int]  # each node's states and controls in z
    globals: Table[Global]  # they follow one another in z
    term: Table[Term]
    group: Table[int]  # of each variable
    component: Table[int]  # of each variable: which scalar of which group it is a node of
    component_group: Table[int]
    group_kind: Table[int]


class Spot(NamedTuple):
    """The start of an interval, or its end."""

    phase: int
    interval: int
    at_end: bool

    @property
    def node(self) -> int:
        return self.interval + self.at_end


class Site(NamedTuple):
    """Constraints at a node."""

    use: Use
    rows: int  # in `site_row`


class Element(NamedTuple):
    """Consecutive rows that share local variables: a node's sites, then the probes and defects of the interval that
    starts there. Some have only sites, and those may need values at other times."""

    spot: Spot
    has_interval: int
    slots: int  # the leading local variables, which its rows are differentiated by
    first_site: int
    sites: int
    first_row: int
    rows: int
    probes: int
    first_entry: int
    entries: int
    hessian: int  # where its block starts


class Entry(NamedTuple):
    """From an element's dense Jacobian into H. Source 0 is -1, a defect's slope by the next state."""

    source: int
    target: int


class RowKind(IntEnum):
    """Of a row that is no defect."""

    PLAIN_ROW = -1
    SOFT_ROW = -2  # its violation is minimized


class Rows(NamedTuple):
    total: int  # before padding
    most_in_element: int
    hessian_length: int
    element: Table[Element]
    site: Table[Site]
    site_row: Table[int]  # each output's row within the element, or -1
    entry: Table[Entry]
    component: Table[int]  # a defect or a jump has its state's, and another row a RowKind


class Sets(IntEnum):
    OF_VARIABLES = 0  # D
    OF_ROWS = 1  # C


class Datum(IntEnum):
    """The numbers of a product of sets. Of several bounds on one entry, the tightest counts."""

    LOWER = 0
    UPPER = 1
    ANCHOR = 2
    RADIUS = 3
    SLOPE = 4


class Move(NamedTuple):
    """A constant that goes into the data of a set."""

    source: int
    sets: Sets
    datum: Datum
    entry: int  # for a radius or a slope, the block


class PinnedCheck(NamedTuple):
    """A comparison whose variables are all pinned."""

    spot: Spot
    margins: Margins
    comparison: int


class OpposedLimits(NamedTuple):
    """A lower and an upper limit on one expression, as places in the constants."""

    lower: int
    upper: int


class Fault(IntEnum):
    """What can be seen to be wrong before iterating."""

    NO_FAULT = 0
    CONSTANT_IS_NAN = 1
    BOUNDS_CROSS = 2
    RADIUS_IS_NEGATIVE = 3
    PINNED_CHECK_FAILS = 4
    LIMITS_CROSS = 5


class ConstraintsPlan(NamedTuple):
    move: Table[Move]
    check: Table[PinnedCheck]
    opposed: Table[OpposedLimits]


class Watch(IntEnum):
    """How a comparison that has no probes is treated between the nodes."""

    AT_NODES = -1  # it need not hold there
    CHECKED_BETWEEN = -2  # it must


class FlightPlan(NamedTuple):
    samples: int  # of the flown path, in each interval
    length: int  # of the flown path's numbers
    is_continuous: int  # whether any constraint must hold between nodes
    is_precise: int  # whether any has a tolerance of its own, which may be as small as the usual flight's error
    probe_output: Table[int]  # for each comparison: its output of the phase's probe function, or a Watch


class Piece(IntEnum):
    """The numbers of one piece of the controls that a dispersed vehicle flies."""

    PIECE_PHASE = 0
    PIECE_ENDS_PHASE = 1
    PIECE_START = 2
    PIECE_DURATION = 3
    PIECE_CONTROLS = 4  # at its start, and then at its end


class Goal(NamedTuple):
    """The objective, at the end of the last phase."""

    use: Use
    sense: int  # 1 to minimize, -1 to maximize, 0 to seek only the least violation of the soft rows


class BatchInput(IntEnum):
    """The inputs of a function of wide numbers. The second is of plain ones, which all lanes share."""

    BATCH_LOCAL = 0  # but for the states
    BATCH_SHARED_PLACE = 1  # from WHOLE_TIME on
    BATCH_CONSTANTS = 2
    BATCH_WEIGHTS = 3
    BATCH_STATE = 4
    BATCH_FRACTION = 5
    BATCH_PLACE = 6  # the rest of it
    BATCH_INPUTS = 7


class SparseFactor(NamedTuple):
    """A nonzero of a Jacobian or a Hessian, and where the row of the sensitivities starts that it multiplies."""

    nonzero: int
    place: int


class SparseRow(NamedTuple):
    """The factors of one row of a Jacobian or a Hessian, in the columns of the states."""

    row: int
    first: int
    end: int


class BatchedModel(NamedTuple):
    """Its rows are those of the Jacobian, the Hessian's curved rows, which are of states, and its crossed ones."""

    function: int  # the first of a family of wide functions; -1 if the phase has none
    constants: int
    first_slot: int
    columns: int  # of the sensitivities: one for each slot that the dynamics depend on
    first_row: int
    curved_rows: int
    crossed_rows: int
    state_slopes: int  # the leading nonzeros of the Jacobian, which are in the columns of the states
    state_curves: int  # and those of the Hessian, which are in their rows too


class BatchesPlan(NamedTuple):
    model: Table[BatchedModel]  # for each phase; or none at all
    slot: Table[int]  # for each model: the slot of each column, and then the column of each slot, or -1
    row: Table[SparseRow]
    factor: Table[SparseFactor]


class MissionPlan(NamedTuple):
    qcp: QcpPlan
    functions: FunctionsPlan
    grid: Grid
    rows: Rows
    constraints: ConstraintsPlan
    flight: FlightPlan
    batches: BatchesPlan
    goal: Goal
    most_substeps: int
    has_triggers: int  # their rows depend on the sizes
    has_linear_dynamics: int  # and fixed durations, so that the defects' linearization is exact
    angle: Table[int]  # the variables that are controls inside a sine or a cosine
    sketch: Table[int]  # a whole plan for a coarser grid, or nothing
