'use strict';

// npm runs this in a checkout after `npm install`, before `npm pack`, and when a user installs from a git URL.

const { buildAddon } = require('./lib/build-addon');
const { buildFull } = require('./lib/build-typescript');
const { main } = require('./lib/run');

main(async () => {
  // For a git URL npm sets this variable, packs the clone and drops it. The installed copy compiles its own addon.
  const isThrowaway = process.env._PACOTE_NO_PREPARE_ !== undefined;
  if (process.platform === 'linux' && !isThrowaway && process.env.npm_command !== 'pack') buildAddon();
  await buildFull();
});
