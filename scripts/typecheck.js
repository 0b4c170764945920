'use strict';

const { installDependencies } = require('./lib/install');
const { main, runBin } = require('./lib/run');

main(() => {
  installDependencies();
  runBin('tsc', ['--noEmit', '--incremental', '--tsBuildInfoFile', '.cache/typecheck.tsbuildinfo']);
});
