'use strict';

const { BUNDLES, fetchBundle } = require('../lib/debian');
const { ScriptError } = require('../lib/run');

/** Under CI, what would be skipped for want of a tool or a VM fails instead. */
const isCi = ['true', '1'].includes(process.env.CI);

let prepared = false;

/** Fetches the bundles that tests read. One that cannot be had is left to the tests that need it to report. */
async function prepareReferences() {
  if (prepared) return;
  prepared = true;
  for (const name of Object.keys(BUNDLES).filter((bundle) => !bundle.startsWith('kernel-'))) {
    try {
      await fetchBundle(name);
    } catch (error) {
      if (!(error instanceof ScriptError)) throw error;
      console.error(error.message);
    }
  }
}

module.exports = { isCi, prepareReferences };
