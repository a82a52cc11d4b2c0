#!/usr/bin/env python3
"""Races Talweg against Ceres on g2o and BAL files, and prints a Markdown table.

Both programs are built under target/. Runs are interleaved, each in a process of its own, and the
least time of each counts: CPU time on one thread, and wall time on more.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
PACKAGES = ["g++", "libceres-dev", "libopenblas-dev"]


def build_ceres(install):
    source, driver = HERE / "driver.cc", TARGET / "ceres" / "driver"
    if install:
        subprocess.run(["apt-get", "install", "-y", *PACKAGES], check=True, stdout=sys.stderr)
    if not driver.exists() or driver.stat().st_mtime < source.stat().st_mtime:
        driver.parent.mkdir(parents=True, exist_ok=True)
        flags = ["-std=c++17", "-O3", "-DNDEBUG", "-I/usr/include/eigen3"]
        try:
            subprocess.run(["g++", *flags, source, "-o", driver, "-lceres", "-lglog"], check=True)
        except (OSError, subprocess.CalledProcessError):
            sys.exit(f"The driver needs {', '.join(PACKAGES)}. On Debian, --install gets them.")
    return driver


def build_talweg():
    command = ["cargo", "build", "--release", "-p", "talweg-benches", "--bin", "graphs"]
    subprocess.run(command, check=True, cwd=ROOT, env={**os.environ, "CARGO_TARGET_DIR": str(TARGET)})
    return TARGET / "release" / "graphs"


def output(command, threads=1):
    limits = dict.fromkeys(["OMP_THREAD_LIMIT", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"], str(threads))
    done = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, env={**os.environ, **limits})
    if done.returncode:
        sys.exit(f"{command[0]} failed with status {done.returncode}")
    return done.stdout


def measure(command, threads):
    fields = dict(word.split("=") for word in output(command, threads).decode().split()[-6:])
    return {
        "cost": float(fields["cost"]),
        "ending": f"{fields['iterations']}, {fields['status']}",
        "seconds": float(fields["cpu" if threads == 1 else "wall"]),
        "MB": float(fields["MB"]),
    }


def row(cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path, help="files, or folders of .g2o and .bal files")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--threads", default="1,2", help="the counts to try (default: 1,2)")
    parser.add_argument("--huber", type=float, help="Huber's threshold on each edge or observation")
    parser.add_argument("--talweg", type=Path, help="a `graphs` that is already built")
    parser.add_argument("--install", action="store_true", help="first install Debian's packages")
    options = parser.parse_args()
    files = []
    for path in options.paths:
        files += sorted([*path.glob("*.g2o"), *path.glob("*.bal")]) if path.is_dir() else [path]
    if not files or options.rounds < 1:
        parser.error("there must be a file and a round")
    ceres = build_ceres(options.install)
    talweg = options.talweg.resolve() if options.talweg else build_talweg()
    loss = ["--huber", options.huber] if options.huber else []

    heads = ["problem", "threads", "Ceres's cost", "iterations", "s", "MB"]
    heads += ["Talweg's cost", "iterations", "s", "MB", "time ÷ Ceres's", "memory ÷ Ceres's"]
    row(heads)
    print("|---" * len(heads) + "|")
    for file in files:
        with tempfile.NamedTemporaryFile() as export:
            export.write(output([talweg, "--export", file.resolve()]))
            export.flush()
            for threads in map(int, options.threads.split(",")):
                commands = [
                    [ceres, export.name, threads, options.huber or 0],
                    [talweg, "--threads", threads, *loss, file.resolve()],
                ]
                rounds = [[measure(command, threads) for command in commands] for _ in range(options.rounds)]
                theirs, ours = (min(runs, key=lambda run: run["seconds"]) for runs in zip(*rounds))
                cells = [file.stem.replace("|", "\\|"), str(threads)]
                for run in (theirs, ours):
                    cells += [f"{run['cost']:.9g}", run["ending"], f"{run['seconds']:.3g}", f"{run['MB']:.0f}"]
                row(cells + [f"{ours[key] / max(theirs[key], 1e-4):.2f}" for key in ("seconds", "MB")])


if __name__ == "__main__":
    main()
