'use strict';

const path = require('node:path');

const root = path.resolve(__dirname, '../..');
const cache = path.join(root, '.cache');
/** Downloads and guest images. Nothing in it depends on the checkout, so clones may share it through a symlink. */
const vmCache = path.join(cache, 'vm');

module.exports = { root, cache, vmCache };
