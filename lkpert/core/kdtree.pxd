"""Bounding boxes over nodes that are numbered in k-d order."""
from .base cimport Owner, city_t
from .space cimport Point, Space

cdef enum:
    LEAF = 8  # consecutive nodes a leaf
    MAX_HEIGHT = 32


cdef struct Box:
    double low[3]
    double high[3]


cdef class Tree(Owner):
    # Box 1 is the root, box i holds boxes 2i and 2i + 1, and node a is in box leaves + a // LEAF.
    cdef readonly Space space
    cdef city_t n  # without the hub
    cdef int leaves
    cdef bint flat
    cdef Box* box


cdef inline double squared_reach(const Box* box, const Point* p) noexcept nogil:
    """The squared distance from a point to a box; infinite if the box is empty."""
    cdef double total = 0, gap
    cdef int axis
    for axis in range(3):
        gap = p.at[axis] - min(max(p.at[axis], box.low[axis]), box.high[axis])
        total += gap * gap
    return total


cdef inline int stack_halves(int* stack, int top, const Box* box, int i, const Point* p) noexcept nogil:
    """Stack the two boxes within box i, so that the one nearer p pops first. Return the new top."""
    cdef int nearer = squared_reach(box + 2 * i, p) > squared_reach(box + 2 * i + 1, p)
    stack[top], stack[top + 1] = 2 * i + (nearer ^ 1), 2 * i + nearer
    return top + 2


cdef inline int seed_stack(int* stack, int leaf) noexcept nogil:
    """Stack boxes that cover all nodes, so that they pop from `leaf` outwards. Return their number."""
    cdef int height = 0, level
    while leaf >> (height + 1):
        height += 1
    for level in range(height):
        stack[height - 1 - level] = (leaf >> level) ^ 1
    stack[height] = leaf
    return height + 1
