'use strict';

const fs = require('node:fs');
const { BUNDLES, bundlePath } = require('../../scripts/lib/debian');
const { which } = require('../../scripts/lib/run');
const { isCi } = require('../../scripts/testing/environment');

/** A stand-in for `test` or `describe`, `.each` included, that skips and puts the reason in the name. */
function skipping(define, reason) {
  const named =
    (declare) =>
    (name, ...rest) =>
      declare(`${name} (skipped: ${reason})`, ...rest);
  return Object.assign(named(define.skip), { each: (...table) => named(define.skip.each(...table)) });
}

/** A stand-in for `test` or `describe` that declares one failing test. */
function failing(reason) {
  const declare = (name) =>
    test(name, () => {
      throw new Error(reason);
    });
  return Object.assign(declare, { each: () => declare });
}

/** `{ test, describe }` that skip, with `reason`, unless `condition` holds. For what a kernel or a user may lack. */
function skipUnless(condition, reason) {
  if (!reason) throw new TypeError('a skip needs a reason');
  return condition ? { test, describe } : { test: skipping(test, reason), describe: skipping(describe, reason) };
}

function isPresent(name) {
  if (Object.hasOwn(BUNDLES, name)) return fs.existsSync(bundlePath(name));
  return name.startsWith('/') ? fs.existsSync(name) : which(name) !== undefined;
}

/** `{ test, describe }` that skip unless these programs, files and bundles are there. Under CI they fail instead. */
function needs(...names) {
  const missing = names.filter((name) => !isPresent(name));
  const hint = missing.some((name) => Object.hasOwn(BUNDLES, name)) ? '; run node scripts/fetch.js' : '';
  const reason = `needs ${missing.join(', ')}${hint}`;
  if (missing.length > 0 && isCi) return { test: failing(reason), describe: failing(reason) };
  return skipUnless(missing.length === 0, reason);
}

module.exports = { skipUnless, needs };
