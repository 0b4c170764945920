'use strict';

const { Nftables } = require('nlkit');
const { AGREEMENT, compare } = require('./oracle');
const { matches, dependencies, statements } = require('./rules');
const generated = require('./rules/generated');

jest.setTimeout(180000);

const fw = new Nftables();
afterAll(() => fw.close());

const CHUNK = 500;
const groups = Object.entries({ matches, dependencies, statements });
for (let at = 0; at < generated.length; at += CHUNK)
  groups.push([`fields from ${at}`, generated.slice(at, at + CHUNK)]);

test.each(groups)('%s: we read, write, parse, compile and print as nft does', async (_, rules) => {
  expect(await compare(fw, rules)).toEqual(AGREEMENT);
});
