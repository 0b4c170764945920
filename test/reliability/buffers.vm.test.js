'use strict';

// @initial-namespaces, because these sysctls are the machine's.
// The clients run in a user namespace, where the limits bind.

const fs = require('node:fs');
const { run } = require('../support');

const NAMES = ['rmem_max', 'wmem_max', 'rmem_default', 'wmem_default'];
const fileOf = (name) => `/proc/sys/net/core/${name}`;
const saved = NAMES.map((name) => fs.readFileSync(fileOf(name)));
const setSizes = (sizes) => NAMES.forEach((name, i) => fs.writeFileSync(fileOf(name), `${sizes[i]}`));

beforeAll(() => run('modprobe', ['nf_tables']));
afterAll(() => setSizes(saved));

/** Runs in the child, and prints what came of each piece of work. */
async function exercise() {
  const { Nftables, Rtnetlink } = require('nlkit');
  let warned = false;
  const [ip, fw] = [new Rtnetlink(), new Nftables({ onWarning: () => (warned = true) })];
  const range = (count, make) => Array.from({ length: count }, (_, i) => make(i));
  const routes = range(1000, (i) => ({ dst: `10.0.${i >> 8}.${i & 255}`, type: 'blackhole' }));
  const chain = { family: 'ip', table: 't', chain: 'c' };
  const rules = (count, where = chain) => ({
    nftables: range(count, () => ({ add: { rule: { ...where, expr: [] } } })),
  });
  const watch = ip.watch(['route']);
  await ip.link.set('lo', { up: true });
  await fw.apply('add table ip t; add chain ip t c');
  const work = {
    added: () => ip.route.addMany(routes),
    refused: () => ip.route.addMany(routes).catch(({ failures }) => failures.length),
    listed: async () => (await ip.route.list({ type: 'blackhole' })).length,
    crowd: async () => (await Promise.all(range(200, () => ip.link.get('lo')))).length,
    async watched() {
      // Every event arrives, or an overflow stands for those that did not.
      let count = 0;
      for await (const { type, value } of watch) {
        if (type === 'overflow' || (value.type === 'blackhole' && ++count === routes.length)) return true;
      }
    },
    flushed: () => ip.route.flush({ type: 'blackhole' }),
    badBatch: () => fw.apply(rules(70, { ...chain, chain: 'missing' })),
    smallBatch: () =>
      fw.apply(rules(70), { handles: true }).then(({ handles }) => warned || new Set(handles).size === 70),
    mediumBatch: () => fw.apply(rules(1000)).then(() => 'applied'),
    largeBatch: () => fw.apply(rules(6000)).then(() => 'applied'),
    rules: async () => (await fw.rule.list(chain)).length,
  };
  const outcomes = {};
  for (const [name, step] of Object.entries(work)) outcomes[name] = await step().catch((error) => error.message);
  console.log(JSON.stringify(outcomes));
}

function outcomesWith(sizes) {
  setSizes(sizes);
  return JSON.parse(run('unshare', ['-Urn', process.execPath, '-e', `(${exercise})()`], { timeout: 170_000 }));
}

const tooLarge = expect.stringMatching(/EMSGSIZE.*raise net\.core\.wmem_max to \d+/);
const always = {
  ...{ added: 1000, refused: 1000, listed: 1000, crowd: 200, watched: true, flushed: 1000 },
  ...{ badBatch: expect.stringMatching(/ENOENT/), smallBatch: true, largeBatch: tooLarge },
};

test('with the smallest buffers all works but a large transaction, whose error names the limit', () => {
  expect(outcomesWith([4608, 4608, 4608, 4608])).toEqual({ ...always, mediumBatch: tooLarge, rules: 70 });
});

test('limits below the default sizes do not shrink a socket', () => {
  expect(outcomesWith([4608, 4608, 212992, 212992])).toEqual({ ...always, mediumBatch: 'applied', rules: 1070 });
});
