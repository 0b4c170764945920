'use strict';

// Usage: node scripts/build.js [--quick]

const { parseArgs } = require('node:util');
const { build } = require('./lib/build');
const { main } = require('./lib/run');

main((args) => build(parseArgs({ args, options: { quick: { type: 'boolean' } } }).values));
