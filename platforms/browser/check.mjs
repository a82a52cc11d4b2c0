// Usage: node check.mjs PLAIN.wasm WITH_CLOCK.wasm
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

const [plain, timed] = process.argv.slice(2).map((path) => new WebAssembly.Module(readFileSync(path)));

function near(what, found, expected, tolerance) {
  assert.ok(Math.abs(found - expected) <= tolerance, `${what} is ${found}, not ${expected}`);
  console.log(`ok  ${what}: ${found}`);
}

assert.deepEqual(WebAssembly.Module.imports(plain), [], "the default build needs no glue");
const solves = new WebAssembly.Instance(plain).exports;
for (const j of [0, 1]) near(`Rosenbrock's x[${j}]`, solves.minimum(j), 1, 1e-8);
near("a fitted frequency", solves.fitted_frequency(3.7), 3.7, 1e-10);
// s² = 0.7 / 2 and Σ(t − mean)² = 5.
near("a standard error", solves.slope_error(), Math.sqrt(0.07), 1e-13);
near("the least x + y on a disc", solves.constrained(3), -3 * Math.SQRT2, 1e-8);
near("the error of a planned solve", solves.planned_error(100_000), 0, 1e-8);
near("the time without a clock", solves.elapsed(), 0, 0);
for (const way of [0, 1, 2]) near(`time limit ${way} is refused`, solves.time_limit(way), 2, 0);

// This clock gains a millisecond at each reading, so nothing depends on the machine's speed.
let time = 0;
const clocked = new WebAssembly.Instance(timed, { host: { milliseconds: () => ++time } }).exports;
clocked.lend_clock();
assert.ok(clocked.elapsed() > 0.5, "a lent clock is read");
for (const way of [0, 1, 2]) near(`time limit ${way} holds`, clocked.time_limit(way), 1, 0);
