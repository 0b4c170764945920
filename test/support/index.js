'use strict';

const { temporaryFolder } = require('../../scripts/lib/files');
const { inGuest } = require('../../scripts/lib/namespace');

module.exports = {
  ...require('./bundles'),
  ...require('./c'),
  ...require('./field-walk'),
  ...require('./namespaces'),
  ...require('./observed'),
  ...require('./process'),
  ...require('./sequences'),
  ...require('./skip'),
  ...require('./tools'),
  ...require('./unknown'),
  inGuest,
  temporaryFolder,
  /** fast-check with the fixed seed. Loaded on first use, which counts under emulation. */
  get fc() {
    return require('./fast-check');
  },
};
