'use strict';

const fs = require('node:fs');
const { ip, ipJson, resetNamespace } = require('../support');

afterEach(resetNamespace);

test('modules load on demand, and add no links of their own', () => {
  ip('link add d0 type dummy');
  ip('link add g0 type gre remote 192.0.2.1');
  expect(ipJson('link show').map((link) => link.ifname)).toStrictEqual(['lo', 'd0', 'g0']);
});

test("the host's files are read-only", () => {
  expect(() => fs.openSync(__filename, 'r+')).toThrow(/EROFS/);
});
