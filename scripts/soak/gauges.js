'use strict';

// What a long-lived process must not pile up.

const fs = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');

/** A young generation of fixed size, since V8 would otherwise grow it by 30 MiB at a time of its choosing. */
const NODE_FLAGS = ['--expose-gc', '--min-semi-space-size=4', '--max-semi-space-size=4'];
const MAX_POOL = 4;

/** By how much each may rise. Memory wanders with the compiler's and the allocator's choices. */
const TOLERANCES = { descriptors: 0, threads: 0, heapMiB: 2, residentMiB: 16 };

function threadNames() {
  return fs.readdirSync('/proc/self/task').flatMap((task) => {
    try {
      return fs.readFileSync(`/proc/self/task/${task}/comm`, 'utf8').trim();
    } catch {
      return []; // It has just ended.
    }
  });
}

/** The gauges, after a collection. The pool counts as full from the start, since it may fill at any time. */
async function measure() {
  for (let i = 0; i < 2; i++) {
    globalThis.gc();
    await sleep(20); // Finalizers run, and closing sockets go.
  }
  const names = threadNames();
  const pool = names.filter((name) => name === 'nlkit').length;
  const { heapUsed, arrayBuffers, rss } = process.memoryUsage();
  const mib = (bytes) => Number((bytes / 2 ** 20).toFixed(1));
  return {
    descriptors: fs.readdirSync('/proc/self/fd').length,
    threads: names.length + Math.max(0, MAX_POOL - pool),
    heapMiB: mib(heapUsed + arrayBuffers),
    residentMiB: mib(rss),
  };
}

/** A line for each gauge that grew. The first third of the samples is warm-up; the lows of the others are compared. */
function findGrowth(samples) {
  const third = Math.floor(samples.length / 3);
  return Object.entries(TOLERANCES).flatMap(([gauge, tolerance]) => {
    const lowOf = (part) => Math.min(...part.map((sample) => sample[gauge]));
    const [early, late] = [lowOf(samples.slice(third, -third)), lowOf(samples.slice(-third))];
    return late > early + tolerance ? `${gauge} grew from ${early} to ${late}` : [];
  });
}

module.exports = { NODE_FLAGS, findGrowth, measure };
