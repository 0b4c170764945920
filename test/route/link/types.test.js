'use strict';

const path = require('node:path');
const { typeErrorsIn } = require('../../support/types');

test("the compiler narrows data by kind, a user's own too, and refuses a wrong key", () => {
  expect(typeErrorsIn(path.join(__dirname, 'usage.ts'))).toEqual([]);
}, 180_000);
