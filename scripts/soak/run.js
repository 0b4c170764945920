'use strict';

const { setTimeout: sleep } = require('node:timers/promises');
const { assertIsolated } = require('../lib/namespace');
const { findGrowth, measure } = require('./gauges');
const { Workload } = require('./workload');

const SAMPLES = 15;

const printRow = (cells) => console.log(cells.map((cell) => String(cell).padStart(12)).join(''));

/** Runs the workload for `seconds`, with `also` after each round, and sets the exit status by whether anything grew. */
async function soak({ seconds, pause = 0, also }) {
  assertIsolated();
  const workload = new Workload();
  await workload.open();
  const samples = [];
  const elapsed = (
    (start) => () =>
      (performance.now() - start) / 1000
  )(performance.now());
  while (samples.length < SAMPLES) {
    do {
      await workload.round();
      await also?.();
      await sleep(pause);
    } while (elapsed() < (seconds * (samples.length + 1)) / SAMPLES);
    await workload.settle();
    const sample = { seconds: Math.round(elapsed()), ...(await measure()) };
    if (samples.push(sample) === 1) printRow(Object.keys(sample));
    printRow(Object.values(sample));
  }
  await workload.close();
  const growth = findGrowth(samples);
  console.log(
    Object.entries(workload.counts)
      .map(([what, count]) => `${count} ${what}`)
      .join(', '),
  );
  console.log(growth.join('\n') || 'Nothing grew.');
  process.exitCode = growth.length > 0 ? 1 : 0;
}

module.exports = { soak };
