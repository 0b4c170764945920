'use strict';

// nft is the judge. Every twelfth rule is tried, or with NLKIT_ALL_RULES=1 all of them, which takes minutes.

const { Nftables } = require('nlkit');
const { needs, resetNamespace } = require('../../support');
const { throughNft, throughNlkit } = require('./oracle');
const { SPELLINGS } = require('./spellings');

const STRIDE = process.env.NLKIT_ALL_RULES ? 1 : 12;

/** Rules that nft 1.0.6 gets wrong. */
const FAULTS = [
  // It loses the type of these ports.
  /ct \w+ proto-\w+ .*\{/,
  // A flag takes the place of the netmap.
  /prefix to .* persistent/,
  // It shifts two bytes without putting them into host order.
  /,3,9 &/,
  // It cannot list a prefix of a segment.
  /sid\[\d+\] \S+\//,
  // It drops the comment of a set's only element, where nft 1.1.6 keeps the set.
  /\{ [^,]+ comment "\w+" \}/,
  // It writes one byte of a VLAN tag, which the kernel refuses for a tag that it holds apart.
  /vlan (pcp|dei|cfi) set/,
];

jest.setTimeout(600000);
afterEach(resetNamespace);

needs('nft').test.each(Object.keys(SPELLINGS))(
  '%s rules that nft takes list as they do through nft, and nearly none is refused',
  async (family) => {
    const rules = [...new Set(SPELLINGS[family]())].filter(
      (rule, i) => i % STRIDE === 0 && !FAULTS.some((fault) => fault.test(rule)),
    );
    const fw = new Nftables();
    const errors = [];
    const ours = await throughNlkit(fw, family, rules, errors).finally(() => fw.close());
    const theirs = await throughNft(family, rules);
    const results = rules.map((rule, i) => ({ rule, ours: ours[i], theirs: theirs[i], error: errors[i]?.message }));
    const taken = results.filter((result) => result.theirs !== null);
    const refused = taken.filter((result) => result.error !== undefined);
    expect(taken.filter((result) => result.ours !== result.theirs && !refused.includes(result))).toStrictEqual([]);
    expect(refused.slice(Math.ceil(taken.length / 50))).toStrictEqual([]);
    expect(taken.length).toBeGreaterThan(rules.length / 2);
  },
);
