'use strict';

// Usage: node scripts/fetch.js [bundle...]
// Fills the cache of unpacked Debian packages (all of them by default) and prints their folders.

const { BUNDLES, fetchBundle } = require('./lib/debian');
const { main } = require('./lib/run');

main(async (names) => {
  for (const name of names.length > 0 ? names : Object.keys(BUNDLES)) console.log(await fetchBundle(name));
});
