'use strict';

// nft is the judge. Every twelfth rule is tried, or with NLKIT_ALL_RULES=1 all of them, which takes minutes.

const { Nftables } = require('nlkit');
const { needs, resetNamespace } = require('../../support');
const { throughNft, throughNlkit } = require('./oracle');
const { SPELLINGS } = require('./spellings');

const STRIDE = process.env.NLKIT_ALL_RULES ? 1 : 12;

jest.setTimeout(600000);
afterEach(resetNamespace);

needs('nft').test.each(Object.keys(SPELLINGS))(
  '%s rules list as they do through nft, or both refuse',
  async (family) => {
    const rules = [...new Set(SPELLINGS[family]())].filter((_, i) => i % STRIDE === 0);
    const fw = new Nftables();
    const errors = [];
    const ours = await throughNlkit(fw, family, rules, errors).finally(() => fw.close());
    const theirs = await throughNft(family, rules);
    const results = rules.map((rule, i) => ({ rule, ours: ours[i], theirs: theirs[i], error: errors[i]?.message }));
    expect(results.filter((result) => result.ours !== result.theirs)).toStrictEqual([]);
    expect(theirs.filter(Boolean).length).toBeGreaterThan(rules.length / 3);
  },
);
