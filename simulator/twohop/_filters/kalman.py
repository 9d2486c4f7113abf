"""The ensemble adjustment Kalman update, for many people at once, each on their own.

The matrices have ten rows at most. At that size a call to LAPACK costs several times the arithmetic, so the two
factorisations are written out here, and the tests hold them to LAPACK's.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twohop_device.engine import kernel

from .._arrays import Floats, People
from .._hardware import in_parts
from .equations import Singles

_LEAST_RIDGE = 1e-12
_NEGLIGIBLE = 1e-7
"""An entry off the diagonal, as a share of the trace. The members hold no more digits than this."""
_MOST_SWEEPS = 30


class Update(NamedTuple):
    changed: Sequence[int]
    """The rows that are corrected."""
    observed: Sequence[int]
    """The rows that were measured. They take part even if they are not among the changed."""
    variance: float
    """Of each measurement's error."""
    ridge: float
    """This share of the range of the covariance's eigenvalues is added to each of them."""


class _Work(NamedTuple):
    mean: Floats
    deviations: Floats
    covariance: Floats
    axes: Floats
    """The eigenvectors, as rows."""
    scales: Floats
    """The roots of the regularised eigenvalues."""
    seen: Floats
    """Row k is what measurement k sees of each scaled axis, in units of its error."""
    basis: Floats
    gram: Floats
    turn: Floats
    scratch: Floats
    transform: Floats
    result: Floats


def adjust(ensemble: Singles, people: People, measured: Floats, update: Update) -> None:
    """Correct `ensemble[person, row, member]` in place. `measured[k]` holds the measurements of `people[k]`."""
    rows = list(dict.fromkeys([*update.changed, *update.observed]))
    size, count, members = len(rows), len(update.observed), ensemble.shape[2]
    places = np.array([rows.index(row) for row in update.observed])
    square, small = (size, size), (count, count)
    shapes = size, (size, members), square, square, size, (count, size), square, small, small, size, square, members

    def work_on(part: slice) -> None:
        work = _Work(*(np.empty(shape) for shape in shapes))
        error, changed = math.sqrt(update.variance), len(update.changed)
        _adjust(ensemble, people[part], measured[part], np.array(rows), changed, places, error, update.ridge, work)

    in_parts(work_on, len(people))


@kernel
def _adjust(
    ensemble: Singles,
    people: People,
    measured: Floats,
    rows: People,
    changed: int,
    places: People,
    error: float,
    ridge: float,
    work: _Work,
) -> None:
    size, members = work.deviations.shape
    for index in range(len(people)):
        own = ensemble[people[index]]
        _moments(own, rows, work.mean, work.deviations, work.covariance)
        _diagonalise(work.covariance, work.axes)
        added = max(ridge * (work.covariance[0, 0] - work.covariance[size - 1, size - 1]), _LEAST_RIDGE)
        for axis in range(size):
            work.scales[axis] = math.sqrt(max(work.covariance[axis, axis], 0.0) + added)
            for k in range(len(places)):
                work.seen[k, axis] = work.scales[axis] * work.axes[axis, places[k]] / error
        _left_singular_vectors(work.seen, work.basis, work.gram, work.turn, work.scratch)
        _solve(measured[index], places, error, changed, work)
        for row in range(changed):
            for member in range(members):
                work.result[member] = work.mean[row]
            for column in range(size):
                factor = work.transform[row, column]
                for member in range(members):
                    work.result[member] += factor * work.deviations[column, member]
            for member in range(members):
                own[rows[row], member] = work.result[member]


@kernel
def _dot(one: Floats, other: Floats) -> float:
    """In four running sums, so that no addition waits for the last."""
    a = b = c = d = 0.0
    fours = len(one) // 4
    for k in range(fours):
        a += one[4 * k] * other[4 * k]
        b += one[4 * k + 1] * other[4 * k + 1]
        c += one[4 * k + 2] * other[4 * k + 2]
        d += one[4 * k + 3] * other[4 * k + 3]
    for k in range(4 * fours, len(one)):
        a += one[k] * other[k]
    return (a + b) + (c + d)


@kernel
def _moments(own: Singles, rows: People, mean: Floats, deviations: Floats, covariance: Floats) -> None:
    members = own.shape[1]
    for row in range(len(rows)):
        total = 0.0
        for member in range(members):
            total += own[rows[row], member]
        centre = mean[row] = total / members
        for member in range(members):
            deviations[row, member] = own[rows[row], member] - centre
        for column in range(row + 1):
            covariance[row, column] = covariance[column, row] = _dot(deviations[row], deviations[column]) / (
                members - 1
            )


@kernel
def _diagonalise(matrix: Floats, vectors: Floats) -> None:
    """Jacobi's method. It leaves the eigenvalues on the diagonal, in falling order, and their vectors in rows."""
    size, negligible = len(matrix), 0.0
    for p in range(size):
        negligible += _NEGLIGIBLE * matrix[p, p]
        for q in range(size):
            vectors[p, q] = p == q
    for _ in range(_MOST_SWEEPS):
        settled = True
        for p in range(size):
            for q in range(p + 1, size):
                off, pp, qq = matrix[p, q], matrix[p, p], matrix[q, q]
                if abs(off) <= negligible:
                    continue
                settled, gap = False, (qq - pp) / 2
                tangent = off / (gap + math.copysign(math.sqrt(gap * gap + off * off), gap))
                cosine = 1 / math.sqrt(1 + tangent * tangent)
                sine = tangent * cosine
                for k in range(size):
                    a, b = matrix[p, k], matrix[q, k]
                    matrix[p, k] = matrix[k, p] = cosine * a - sine * b
                    matrix[q, k] = matrix[k, q] = sine * a + cosine * b
                    a, b = vectors[p, k], vectors[q, k]
                    vectors[p, k], vectors[q, k] = cosine * a - sine * b, sine * a + cosine * b
                matrix[p, p], matrix[q, q] = pp - tangent * off, qq + tangent * off
                matrix[p, q] = matrix[q, p] = 0.0
        if settled:
            break
    for p in range(size):
        for q in range(p + 1, size):
            if matrix[q, q] > matrix[p, p]:
                matrix[p, p], matrix[q, q] = matrix[q, q], matrix[p, p]
                for k in range(size):
                    vectors[p, k], vectors[q, k] = vectors[q, k], vectors[p, k]


@kernel
def _left_singular_vectors(columns: Floats, basis: Floats, gram: Floats, turn: Floats, scratch: Floats) -> None:
    """Of a tall matrix, as rows of `basis`, with the squared singular values on the diagonal of `gram`.

    The vectors beyond the matrix's rank could be any that complete the basis, and the members depend on the choice.
    These are LAPACK's, which the published filter gets: those of Householder's reflections.
    """
    count, size = columns.shape
    for p in range(size):
        for q in range(size):
            basis[p, q] = p == q
    for k in range(count):
        squared = 0.0
        for p in range(k, size):
            scratch[p] = _dot(basis[p], columns[k])
            squared += scratch[p] ** 2
        length = math.copysign(math.sqrt(squared), scratch[k])
        scratch[k] += length
        for q in range(size):
            along = 0.0
            for p in range(k, size):
                along += scratch[p] * basis[p, q]
            along /= length * scratch[k]
            for p in range(k, size):
                basis[p, q] -= along * scratch[p]
    for p in range(count):
        for q in range(count):
            gram[p, q] = 0.0
            for k in range(count):
                gram[p, q] += _dot(basis[p], columns[k]) * _dot(basis[q], columns[k])
    _diagonalise(gram, turn)
    for q in range(size):
        for p in range(count):
            scratch[p] = basis[p, q]
        for p in range(count):
            basis[p, q] = _dot(turn[p], scratch)


@kernel
def _solve(measured: Floats, places: People, error: float, changed: int, work: _Work) -> None:
    """Move the mean, and work out the matrix that takes old deviations from it to new ones."""
    size, count = len(work.mean), len(places)
    for axis in range(size):
        work.scratch[axis] = 0.0
        for k in range(count):
            work.scratch[axis] += work.seen[k, axis] * (measured[k] - work.mean[places[k]]) / error
    for row in range(changed):
        for column in range(size):
            work.transform[row, column] = 0.0
    for vector in range(size):
        kept = 1 / (1 + work.gram[vector, vector]) if vector < count else 1.0
        shift = kept * _dot(work.basis[vector], work.scratch) if vector < count else 0.0
        shrink = math.sqrt(kept) / work.scales[vector]
        for row in range(changed):
            image = 0.0
            for axis in range(size):
                image += work.axes[axis, row] * work.scales[axis] * work.basis[vector, axis]
            work.mean[row] += image * shift
            for column in range(size):
                work.transform[row, column] += image * shrink * work.axes[vector, column]
