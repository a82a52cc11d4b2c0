"""Times Ipopt, on one thread, on the problems of src/constrained_problems.rs. Needs `casadi`.

Prints one tab-separated line for each problem: name, N, set-up seconds, solve seconds, iterations,
f, violation (not scaled) and status. Times are process CPU time. Set-up builds the model, its
derivatives and the solver.
"""

import argparse
import os
import time

# The BLAS reads these as it loads.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import casadi as ca
import numpy as np
from numpy import inf


def trapezoid(states, rates, step):
    """The trapezoidal rule's defects, for matrices with one column a node."""
    change = states[:, 1:] - states[:, :-1]
    return ca.vec(change - 0.5 * step * (rates[:, :-1] + rates[:, 1:]))


def fix(lower, upper, values):
    for j, value in values.items():
        lower[j] = upper[j] = value
    return lower, upper


def chain(n):
    x = ca.MX.sym("x", 4 * (n + 1))
    nodes = ca.reshape(x, 4, n + 1)
    u, y = nodes[0, :], nodes[1, :]
    arc = ca.sqrt(1 + u * u)
    g = trapezoid(nodes[1:, :], ca.vertcat(u, y * arc, arc), 1 / n)

    t = np.arange(n + 1) / n
    u0, y0 = 8 * (t - 0.25), 8 * t * (t / 2 - 0.25) + 1
    start = np.column_stack([u0, y0, y0 * u0, u0]).ravel()
    ends = {1: 1, 2: 0, 3: 0, 4 * n + 1: 3, 4 * n + 3: 4}
    lower, upper = fix(np.full(start.size, -inf), np.full(start.size, inf), ends)
    return {"x": x, "f": x[4 * n + 2], "g": g}, start, lower, upper


def rocket(n):
    x = ca.MX.sym("x", 4 * (n + 1) + 1)
    nodes = ca.reshape(x[:-1], 4, n + 1)
    h, v, m, thrust = (nodes[i, :] for i in range(4))
    drag = 310 * v * v * ca.exp(-500 * (h - 1))
    rates = ca.vertcat(v, (thrust - drag) / m - 1 / (h * h), -2 * thrust)
    g = trapezoid(nodes[:3, :], rates, x[-1])

    t, ones = np.arange(n + 1) / n, np.ones(n + 1)
    start = np.append(np.column_stack([ones, t * (1 - t), 1 - 0.4 * t, 1.75 * ones]), 1 / n)
    lower = np.append(np.tile([1, 0, 0.6, 0], n + 1), 0)
    upper = np.append(np.tile([inf, inf, 1, 3.5], n + 1), inf)
    lower, upper = fix(lower, upper, {0: 1, 1: 0, 2: 1, 4 * n + 2: 0.6})
    return {"x": x, "f": -x[4 * n], "g": g}, start, lower, upper


def elliptic(n):
    x = ca.MX.sym("x", 2 * n * n)
    y, u = x[: n * n], x[n * n :]
    h = 1 / (n + 1)
    a = h * np.arange(1, n + 1)
    target = 1 + 2 * np.add.outer(a * (a - 1), a * (a - 1)).ravel()
    f = 0.5 * h * h * (ca.sumsqr(y - target) + 0.001 * ca.sumsqr(u))

    grid, edge = ca.reshape(y, n, n), ca.MX(n, 1)
    wide, tall = ca.horzcat(edge, grid, edge), ca.vertcat(edge.T, grid, edge.T)
    around = ca.vec(wide[:, :-2] + wide[:, 2:] + tall[:-2, :] + tall[2:, :])
    g = 4 * y - around + h * h * (y**3 - y - u)

    start, lower, upper = (np.repeat(pair, n * n) for pair in ([0, 3], [-inf, 1.5], [0.185, 4.5]))
    return {"x": x, "f": f, "g": g}, start, lower, upper


PROBLEMS = {"chain": chain, "rocket": rocket, "elliptic": elliptic}
SIZES = [("chain", 10_000), ("rocket", 5_000), ("elliptic", 99), ("elliptic", 199)]

# At its defaults Ipopt gets only four or five digits of f on the rocket and the elliptic problem.
ACCURATE = {"tol": 1e-10, "bound_relax_factor": 0}


def solve(name, n, settings):
    began = time.process_time()
    model, start, lower, upper = PROBLEMS[name](n)
    options = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", **settings}}
    solver = ca.nlpsol(name, "ipopt", model, options)
    built = time.process_time()
    answer = solver(x0=start, lbx=lower, ubx=upper, lbg=0, ubg=0)
    solved = time.process_time()

    x, g = answer["x"].full().ravel(), answer["g"].full().ravel()
    violation = np.concatenate([np.abs(g), lower - x, x - upper]).max()
    stats = solver.stats()
    times = f"{built - began:.3f}", f"{solved - built:.3f}"
    outcome = f"{float(answer['f']):.12g}", f"{violation:.1e}", stats["return_status"]
    print(name, n, *times, stats["iter_count"], *outcome, sep="\t", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", nargs="?", choices=PROBLEMS, help="default: all")
    parser.add_argument("N", nargs="?", type=int, help="default: the benchmark's sizes")
    parser.add_argument("--defaults", action="store_true", help=f"in place of {ACCURATE}")
    args = parser.parse_args()
    if args.N is None:
        runs = [(name, n) for name, n in SIZES if args.problem in (None, name)]
    elif args.N >= 1:
        runs = [(args.problem, args.N)]
    else:
        parser.error(f"N must be at least 1, not {args.N}")

    # Loading the library is no part of a problem's set-up.
    ca.load_nlpsol("ipopt")
    for name, n in runs:
        solve(name, n, {} if args.defaults else ACCURATE)


if __name__ == "__main__":
    main()
