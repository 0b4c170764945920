'use strict';

// The rule suite, as nft text. In each file, a line `[ip inet]` gives the families of the rules below it.

const fs = require('node:fs');
const path = require('node:path');

function read(name) {
  let families = [];
  return fs
    .readFileSync(path.join(__dirname, `${name}.txt`), 'utf8')
    .split('\n')
    .flatMap((text) => {
      if (text.startsWith('[')) families = text.slice(1, -1).split(' ');
      return /^[^[#]/.test(text) ? families.map((family) => ({ family, text })) : [];
    });
}

/** Each is an array of `{ family, text }`. Those of `guest` need features that only the VM's kernel is sure to have. */
module.exports = Object.fromEntries(
  ['matches', 'dependencies', 'statements', 'guest'].map((name) => [name, read(name)]),
);
