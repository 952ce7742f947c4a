"""Where the nodes lie in memory.

The nodes of one productivity form a row, sorted by q. Eight rows form a tile and are computed together, one in each
lane. A row ends with at least one node whose stock has died out.

    ... kept 1 | kept 0 | node 0 | node 1 | ... | spare node
                        ^ the tile's pointer
"""

from typing import Any, NamedTuple, TypeAlias

from whalemse._compiled import inlined, routine
from whalemse._compiled.lanes import (
    Lanes,
    Pointer,
    any_of,
    largest,
    offset,
    take,
    where,
)
from whalemse._procedures.cla.rows import ROW_FIELDS

State: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]
STATE_SIZE = 6

# The fields of a node. A slope is a derivative in y.
Q = 0
DEFICIT = 1  # y, or 1 once the stock has died out
Q_SLOPE = 2
LOG_DENSITY = 3
LOG_SLOPE = 4
DENSITY = 5
MASS = 6  # of the row, from y = 0 to this node
STATE = 7
FIELDS = STATE + STATE_SIZE
# A node also keeps its state at the latest checkpoint, and at the one before. These are seldom read, so they lie
# apart, running backwards from the start of the tile, where they do not crowd the processor's cache.
RECENT = 0
EARLIER = STATE_SIZE
KEPT_FIELDS = 2 * STATE_SIZE


class Grid(NamedTuple):
    """One replicate's nodes."""

    nodes: Any
    counts: Any  # of nodes, for each tile
    capacity: int  # a tile has room for this many nodes. The last is working space
    rows: Any


def as_array(memory: Any) -> Any:
    """For Python: one tile's memory as its nodes, by index, field and lane."""
    capacity, _, lanes = memory.shape
    return memory.reshape(-1, lanes)[capacity * KEPT_FIELDS :].reshape(capacity, FIELDS, lanes)


@inlined
def tile_of(grid: Grid, index: int) -> tuple[Pointer, Pointer]:
    """A tile's nodes and its rows."""
    start = index * grid.capacity * (FIELDS + KEPT_FIELDS)
    return offset(grid.nodes, start + grid.capacity * KEPT_FIELDS), offset(grid.rows, index * ROW_FIELDS)


@inlined
def node(tile: Pointer, index: int) -> Pointer:
    return offset(tile, index * FIELDS)


@inlined
def field(tile: Pointer, index: Lanes, name: int) -> Lanes:
    """A field of a different node in each row."""
    return take(offset(tile, name), index * FIELDS)


@inlined
def kept(tile: Pointer, index: int, checkpoint: int) -> Pointer:
    return offset(tile, checkpoint - (index + 1) * KEPT_FIELDS)


@inlined
def load(at: Pointer) -> State:
    return at[0], at[1], at[2], at[3], at[4], at[5]


@inlined
def store(at: Pointer, state: State) -> None:
    at[0], at[1], at[2], at[3], at[4], at[5] = state


@routine
def insert(tile: Pointer, count: int, index: Lanes, spare: int, checkpoints: int) -> int:
    """Put the spare node at `index` in each row; an index beyond a row leaves it alone. Returns the new count."""
    for first, stride, fields in _regions(tile, checkpoints):
        new = offset(first, spare * stride)
        for name in range(fields):
            first[count * stride + name] = first[(count - 1) * stride + name]
        for position in range(count, int(-largest(-index)) - 1, -1):
            at, moved, unmoved = offset(first, position * stride), index < position, index > position
            for name in range(fields):
                at[name] = where(unmoved, at[name], where(moved, offset(at, -stride)[name], new[name]))
    return trimmed(tile, count + 1)


@routine
def remove(tile: Pointer, count: int, index: Lanes, checkpoints: int) -> int:
    """Drop the node at `index` in each row; an index beyond a row leaves it alone. Returns the new count."""
    for first, stride, fields in _regions(tile, checkpoints):
        for position in range(int(-largest(-index)), count - 1):
            at, unmoved = offset(first, position * stride), index > position
            for name in range(fields):
                at[name] = where(unmoved, at[name], offset(at, stride)[name])
    return trimmed(tile, count)


@inlined
def _regions(tile: Pointer, checkpoints: int) -> tuple[tuple[Pointer, int, int], ...]:
    """Where a tile's nodes lie: the first one, the step to the next, and the fields that are in use."""
    return (tile, int(FIELDS), int(FIELDS)), (kept(tile, 0, RECENT), -KEPT_FIELDS, checkpoints * STATE_SIZE)


@inlined
def trimmed(tile: Pointer, count: int) -> int:
    """The count without the nodes that lie beyond extinction in every row."""
    while count > 2 and not any_of(node(tile, count - 2)[STATE] < 1.0):
        count -= 1
    return count
