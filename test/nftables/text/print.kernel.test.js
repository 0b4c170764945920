'use strict';

const { Nftables, printRuleset } = require('nlkit');
const { fc, needs, nft, resetNamespace } = require('../../support');
const { loadWithNft } = require('../oracle');
const { prelude } = require('./oracle');
const { SPELLINGS } = require('./spellings');

let fw;

beforeEach(() => (fw = new Nftables()));

afterEach(async () => {
  await fw.close();
  resetNamespace();
});

/** The listing without what changes by itself. */
async function listing() {
  const { nftables } = await fw.list({}, { bigint: true });
  const strip = (node) => {
    if (typeof node !== 'object' || node === null) return node;
    if (Array.isArray(node)) return node.map(strip);
    const kept = Object.entries(node).filter(([key]) => key !== 'handle' && key !== 'expires');
    return Object.fromEntries(kept.map(([key, value]) => [key, strip(value)]));
  };
  return { nftables: strip(nftables.slice(1)) };
}

async function expectIdentity() {
  const before = await listing();
  const text = printRuleset(before);
  await fw.apply(`flush ruleset\n${text}`);
  expect(await listing()).toStrictEqual(before);
  return text;
}

needs('nft').test.each(Object.entries(require('./scripts')))(
  '%s: nft and we load the printed text',
  async (_, script) => {
    nft(script);
    const theirs = () => nft('list ruleset').replace(/ expires \w+/g, '');
    const expected = theirs();
    nft(`flush ruleset\n${await expectIdentity()}`);
    expect(theirs()).toBe(expected);
  },
);

needs('nft').test.each(Object.keys(SPELLINGS))(
  'printing and parsing is the identity on %s rulesets',
  async (family) => {
    const spellings = SPELLINGS[family]();
    const comment = fc.string({ unit: 'grapheme', maxLength: 8 }).filter((text) => !text.includes('"'));
    const rule = fc.tuple(fc.nat(spellings.length - 1), fc.option(comment, { nil: undefined }));
    let printed = 0;
    await fc.assert(
      fc.asyncProperty(fc.array(rule, { minLength: 25, maxLength: 25 }), async (rules) => {
        await fw.apply(`${prelude(family)}; add chain ${family} t c`);
        // Some spellings are wrong on purpose, and are left out.
        loadWithNft(rules.map(([index], i) => `add rule ${family} t c ${spellings[index].replace('METER', `m${i}`)}`));
        printed += (await fw.rule.list({ family, table: 't', chain: 'c' })).length;
        for (const [, comment] of rules) {
          await fw.rule.add({ family, table: 't', chain: 'c', expr: [{ continue: null }], comment });
        }
        nft(`flush ruleset\n${await expectIdentity()}`);
      }),
      { numRuns: 4, endOnFailure: true },
    );
    expect(printed).toBeGreaterThan(25);
  },
  120000,
);
