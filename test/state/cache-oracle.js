'use strict';

// What a cache holds and what the kernel lists, in one form.

const { isDeepStrictEqual } = require('node:util');
const { internal } = require('../support/internal');
const { kinds } = internal('state/cache/kinds');

const KINDS = Object.keys(kinds);
const all = (kind) => (kind === 'route' ? { table: 'all' } : {});
const keySorted = (_, value) =>
  value?.constructor === Object ? Object.fromEntries(Object.entries(value).sort()) : value;
const line = (value) => JSON.stringify(value, keySorted);

/** The lines of a list. They keep their order, except that routes are sorted by table and destination. */
function linesOf(kind, objects) {
  const place = ({ table, dst }) => `${table} ${dst}`;
  const byPlace = (a, b) => Number(place(a) > place(b)) - Number(place(a) < place(b));
  return (kind === 'route' ? objects.toSorted(byPlace) : objects).map(line);
}

const cached = (cache, types = KINDS) => types.map((kind) => linesOf(kind, cache[kind].list(all(kind))));

const fresh = (client, types = KINDS) =>
  Promise.all(types.map(async (kind) => linesOf(kind, (await client[kind].list(all(kind))).map(kinds[kind].steady))));

/** The kernel goes on by itself (carrier, duplicate address detection), so a dump counts only if the next is the same. */
async function expectFreshAfterSync(cache, client, types = KINDS) {
  for (;;) {
    const before = await fresh(client, types);
    await cache.sync();
    const held = cached(cache, types);
    if (isDeepStrictEqual(held, before)) return;
    if (isDeepStrictEqual(before, await fresh(client, types))) return expect(held).toEqual(before);
  }
}

module.exports = { KINDS, cached, expectFreshAfterSync, fresh, line };
