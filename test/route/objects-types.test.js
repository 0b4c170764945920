'use strict';

const path = require('node:path');
const { typeErrorsIn } = require('../support/types');

test('listings are valid input, and a watch of everything has only the usual topics', () => {
  expect(typeErrorsIn(path.join(__dirname, 'objects-usage.ts'))).toEqual([]);
}, 180_000);
