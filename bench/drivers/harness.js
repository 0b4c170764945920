'use strict';

// What the Node drivers share. A task prepares its input and gives the function to time, which gives a count,
// or an object with `count` and further figures.

const fs = require('node:fs');
const { assertIsolated } = require('../../scripts/lib/namespace');

const IN_FLIGHT = 100;

/** The longest time for which the event loop did not run a timer. */
function watchStalls() {
  let longest = 0;
  let last = performance.now();
  const tick = () => {
    const now = performance.now();
    longest = Math.max(longest, now - last);
    last = now;
  };
  const timer = setInterval(tick, 1);
  return () => {
    tick();
    clearInterval(timer);
    return longest;
  };
}

/** A field of /proc/self/status. */
function status(field) {
  return Number(new RegExp(`^${field}:\\s+(\\d+)`, 'm').exec(fs.readFileSync('/proc/self/status', 'utf8'))[1]);
}

// getrusage would give the parent's peak where that is higher.
const peakMegabytes = () => status('VmHWM') / 1024;

/** Runs the task that the command line names and prints its figures. */
async function drive(tasks) {
  assertIsolated();
  const [name, size, repeats = 0, measure] = process.argv.slice(2);
  const work = await tasks[name](Number(size));
  globalThis.gc?.(); // Collecting what was left from making the input is no part of the work.
  for (let i = 0; i < Number(repeats); i++) await work();
  const runs = Math.max(1, Number(repeats));
  const stall = measure === 'stall' ? watchStalls() : undefined;
  const start = performance.now();
  let result;
  for (let i = 0; i < runs; i++) result = await work();
  const figures = { ms: (performance.now() - start) / runs, stall: stall?.(), memory: peakMegabytes() };
  console.log(JSON.stringify({ ...figures, ...(typeof result === 'number' ? { count: result } : result) }));
  process.exit();
}

/** Calls `one` in turn and counts the calls that give something. */
async function inTurn(count, one) {
  let done = 0;
  for (let i = 0; i < count; i++) if (await one(i)) done++;
  return done;
}

/** The same, with many calls in flight. */
async function inFlight(count, one) {
  const share = count / IN_FLIGHT;
  const lanes = Array.from({ length: IN_FLIGHT }, (_, lane) => inTurn(share, (i) => one(lane * share + i)));
  return (await Promise.all(lanes)).reduce((sum, done) => sum + done);
}

module.exports = { drive, inTurn, inFlight, status };
