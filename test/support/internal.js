'use strict';

const { bundleOf } = require('../../scripts/lib/bundle-table');

/** The exports of a module of lib/, such as `'core/client'`, from the bundle that users get. */
function internal(name) {
  const bundle = require(`../../dist/bundles/${bundleOf(name)}.js`);
  const load = bundle[name] ?? bundle[`${name}/index`];
  if (load === undefined) throw new Error(`lib/${name} is no module that exports values`);
  return load();
}

module.exports = { internal };
