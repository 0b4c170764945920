'use strict';

const path = require('node:path');
const { writeFile } = require('../../scripts/lib/files');
const { findCycles } = require('../../scripts/lib/import-cycles');
const { temporaryFolder } = require('../support');

/** The cycles when a.ts is `code`, b/index.ts imports c.ts, and c.ts imports a.ts. */
function cyclesWith(code) {
  const folder = temporaryFolder();
  const files = { 'a.ts': code, 'b/index.ts': "import '../c';", 'c.ts': "export * from './a';" };
  for (const [name, text] of Object.entries(files)) writeFile(path.join(folder, name), text);
  return findCycles(folder).map((cycle) => cycle.map((file) => path.relative(folder, file)));
}

test.each([
  "import './b';",
  "import { type B, b } from './b';",
  "import b, { type B } from './b';",
  "import b = require('./b');",
  "export { b } from './b';",
  "export const lazy = () => require('./b');",
  "void import('./b/index.js');",
])('%s closes a cycle', (code) => {
  expect(cyclesWith(code)).toStrictEqual([['a.ts', 'b/index.ts', 'c.ts', 'a.ts']]);
});

test.each([
  "import type { B } from './b';",
  "import { type B } from './b';",
  "export type * from './b';",
  "export type A = typeof import('./b');",
  "import 'b';",
])('%s closes none', (code) => {
  expect(cyclesWith(code)).toStrictEqual([]);
});
