'use strict';

const { buildAddon } = require('./build-addon');
const { buildFull, buildQuick } = require('./build-typescript');
const { installDependencies } = require('./install');

/** Brings node_modules, the addon and dist/ up to date. A quick build skips the type check and the declarations. */
async function build({ quick = false } = {}) {
  installDependencies();
  buildAddon();
  await (quick ? buildQuick() : buildFull());
}

module.exports = { build };
