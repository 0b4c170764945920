'use strict';

const { inGuest } = require('../../scripts/lib/namespace');

/** How long `npm run sequences` lets each file run. Unset in `npm test`. */
const SECONDS = process.env.NLKIT_SEQUENCE_SECONDS && Number(process.env.NLKIT_SEQUENCE_SECONDS);
/** Milliseconds for the fixed number of sequences, or for the last sequence of a long run, and for shortening a failure. */
const ALLOWANCE = 480_000;
const SHRINKING_TIME = 60_000;

let declared = 0;

/**
 * Runs the property on `numRuns` sequences or until `endAt`. Unlike fast-check's own time limit, this never leaves a
 * sequence running beside the next test.
 */
async function check(property, { numRuns, endAt }) {
  const fc = require('./fast-check');
  let stopAt = endAt;
  let failed = false;
  const limited = Object.create(property);
  limited.run = async (value) => {
    if (Date.now() > stopAt) return new fc.PreconditionFailure(true);
    const failure = await property.run(value);
    if (failure !== null && !failed && !fc.PreconditionFailure.isFailure(failure)) {
      failed = true;
      stopAt = Date.now() + SHRINKING_TIME;
    }
    return failure;
  };
  const details = await fc.check(limited, { numRuns });
  if (details.failed) throw new Error(await fc.asyncDefaultReportMessage(details), { cause: details.errorInstance });
  return details.numRuns;
}

/**
 * Declares a test that runs an asynchronous fast-check property `runs` times on the host, and `guestRuns` times in the
 * VM. Under `npm run sequences` the file's sequence tests share that command's time instead.
 */
function sequenceTest(name, { runs, guestRuns = Math.ceil(runs / 10) }, property) {
  declared++;
  const fixedRun = () => check(property, { numRuns: inGuest() ? guestRuns : runs, endAt: Infinity });
  const longRun = async () => {
    const count = await check(property, { numRuns: 1e9, endAt: Date.now() + (SECONDS * 1000) / declared });
    console.log(`${count} sequences: ${name}`);
  };
  test(name, SECONDS ? longRun : fixedRun, ALLOWANCE + (SECONDS || 0) * 1000);
}

module.exports = { sequenceTest };
