'use strict';

const { expectNothingUnknown, ip } = require('../../support');

/**
 * Checks one route in both directions. `ip` adds it from `words`, and we must list `expected`. Then we delete it and add
 * it again, from the listing and from `input`, and `ip` must show what it showed for its own.
 */
async function roundTrip(client, words, input, expected) {
  const family =
    input.family === 'mpls' ? '-M' : String(input.dst).includes(':') || input.family === 'inet6' ? '-6' : '-4';
  // As text: the JSON of an encapsulation repeats the route's own keys.
  const shown = () => ip(`${family} -d -s route show table all`).replace(/expires \d+sec/, 'expires');
  const ours = () => client.route.list({ table: 'all', dst: input.dst, family: input.family });
  ip(`${family} route add ${words}`);
  try {
    const theirs = shown();
    const [listed, ...others] = await ours();
    expect(others).toEqual([]);
    expect(listed).toMatchObject(expected);
    expect(JSON.parse(JSON.stringify(listed))).toStrictEqual(listed);
    expect(JSON.stringify(listed)).not.toMatch(/encapType/);
    expectNothingUnknown(listed);
    for (const route of [listed, input]) {
      await client.route.del(route);
      expect(await ours()).toEqual([]);
      await client.route.add(route);
      await client.route.replace(route);
      expect(shown()).toEqual(theirs);
    }
  } finally {
    await client.route.delMany(await ours());
  }
}

/** A test for each row of `[words, input, expected]`. What is listed must also have the fields of the input. */
function testRoutes(net, rows) {
  for (const [words, input, expected] of rows) {
    test(words, () => {
      const dev = typeof input.dev === 'string' ? { dev: net[input.dev] } : {};
      return roundTrip(net.client, words, input, { ...input, ...dev, ...expected });
    });
  }
}

module.exports = { roundTrip, testRoutes };
