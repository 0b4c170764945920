'use strict';

// Installs the system packages and node_modules that lint and tests need.

const { installDependencies } = require('./lib/install');
const { main } = require('./lib/run');
const { SYSTEM_PACKAGES, ensurePackages } = require('./lib/system-packages');

main(() => {
  const missing = ensurePackages(...Object.keys(SYSTEM_PACKAGES));
  installDependencies();
  return missing.length > 0 ? 1 : 0;
});
