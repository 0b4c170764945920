'use strict';

const { runNode } = require('../support');

function decodeBoth() {
  const { attr, convert, schema, u8 } = require('nlkit/codec');
  const nonZero = convert(u8, { read: (value) => value || undefined, write: (value) => value });
  const table = schema({ a: attr(1, nonZero, { sparse: true }) });
  console.log(JSON.stringify([0, 7].map((a) => Object.entries(table.decode(table.encode({ a }))))));
}

test.each([[[]], [['--disallow-code-generation-from-strings']]])(
  'a sparse attribute that reads as undefined leaves no key, with flags %j',
  (flags) => {
    const result = runNode(decodeBoth, { flags });
    expect(JSON.parse(result.stdout)).toEqual([[], [['a', 7]]]);
  },
);
