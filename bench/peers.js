'use strict';

// Each peer is a program that takes `TASK COUNT REPEATS`, works in the present namespace, and prints
// `{"ms": …, "count": …}`. With 0 repeats it times its first run, as a short-lived script would see it. Otherwise it
// warms up with that many runs and gives the mean of as many more, as a service would see it.
// Peers are built and installed in a cache folder, outside the package's dependencies.

const fs = require('node:fs');
const path = require('node:path');
const { run } = require('../scripts/lib/run');
const { ensurePackages } = require('../scripts/lib/system-packages');

const CACHE = path.join(__dirname, '..', '.cache', 'bench');
const driver = (name) => path.join(__dirname, 'drivers', name);
const cached = (...parts) => path.join(CACHE, ...parts);
const NETLINK = cached('node_modules', 'netlink');
const GOPATH = '/usr/share/gocode';

const PEERS = {
  floor: {
    command: [cached('floor')],
    install: () => run('gcc', ['-O2', '-Wall', '-Wextra', '-o', cached('floor'), driver('floor.c')]),
  },
  nlkit: { command: [process.execPath, '--expose-gc', driver('nlkit.js')], env: { NLKIT_BENCH_IO: 'thread' } },
  inline: { command: [process.execPath, '--expose-gc', driver('nlkit.js')], env: { NLKIT_BENCH_IO: 'inline' } },
  go: {
    command: [cached('go')],
    install() {
      ensurePackages({
        'golang-go': 'go',
        'golang-github-vishvananda-netlink-dev': `${GOPATH}/src/github.com/vishvananda/netlink`,
      });
      const env = { ...process.env, GO111MODULE: 'off', GOPATH, GOCACHE: cached('go-build') };
      run('go', ['build', '-o', cached('go'), driver('go.go')], { env });
    },
  },
  npm: {
    command: [process.execPath, '--expose-gc', driver('npm-netlink.js')],
    env: { NLKIT_BENCH_NETLINK: NETLINK },
    install() {
      if (!fs.existsSync(NETLINK)) run('npm', ['install', '--prefix', CACHE, '--ignore-scripts', 'netlink@0.3.0']);
    },
  },
};

function installPeers(names) {
  fs.mkdirSync(CACHE, { recursive: true });
  for (const name of names) PEERS[name].install?.();
}

module.exports = { PEERS, installPeers };
