'use strict';

// The reference tool, and nlkit's listings in its words.

const { assertIsolated } = require('../../scripts/lib/namespace');
const { run } = require('../support');

/** Runs lines of `ipset` commands in one process. */
function restore(lines) {
  assertIsolated();
  return run('ipset', ['restore'], { input: `${[lines].flat().join('\n')}\n` });
}

/** What `ipset save` prints, by set: the words after the name in its `create` line, and in each `add` line. */
function saved() {
  assertIsolated();
  const sets = {};
  for (const line of run('ipset', ['save'], { maxBuffer: 1 << 26 }).split('\n')) {
    const [, verb, name, rest] = /^(create|add) (\S+) (.*)$/.exec(line) ?? [];
    if (verb === 'create') sets[name] = { header: rest, elements: [] };
    else if (verb === 'add') sets[name].elements.push(rest);
  }
  for (const { header, elements } of Object.values(sets)) if (header.startsWith('hash:')) elements.sort();
  return sets;
}

/** Destroys every set. The lists go first, as they hold their members. */
async function destroyAll(ipset) {
  for (const set of await ipset.set.list({ type: 'list:set' })) await ipset.set.del(set);
  for (const set of await ipset.set.list()) await ipset.set.del(set);
}

const address = (n) => `10.${n >> 16}.${(n >> 8) & 255}.${n & 255}`;
const addresses = (count, from = 1) => Array.from({ length: count }, (_, n) => address(from + n));
const valuesOf = async (ipset, set) => (await ipset.element.list(set)).map(({ value }) => value).sort();

module.exports = { address, addresses, destroyAll, restore, saved, valuesOf };
