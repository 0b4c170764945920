'use strict';

// Each peer is a program that takes `TASK COUNT REPEATS`, works in the present namespace, and prints
// `{"ms": …, "count": …}`. With 0 repeats it times its first run, as a short-lived script would see it. Otherwise it
// warms up with that many runs and gives the mean of as many more, as a service would see it.
// Peers are built and installed in a cache folder, outside the package's dependencies.

const fs = require('node:fs');
const path = require('node:path');
const { capture, run } = require('../scripts/lib/run');
const { ensurePackages } = require('../scripts/lib/system-packages');

const CACHE = path.join(__dirname, '..', '.cache', 'bench');
const driver = (name) => path.join(__dirname, 'drivers', name);
const cached = (...parts) => path.join(CACHE, ...parts);
const node = (name) => [process.execPath, '--expose-gc', driver(name)];
const NETLINK = cached('node_modules', 'netlink');
const GOPATH = '/usr/share/gocode';
const GO_PACKAGES = {
  'golang-go': 'go',
  'golang-github-vishvananda-netlink-dev': `${GOPATH}/src/github.com/vishvananda/netlink`,
  'golang-github-google-nftables-dev': `${GOPATH}/src/github.com/google/nftables`,
};
const NETFILTER_PACKAGES = {
  'libnetfilter-queue-dev': '/usr/include/libnetfilter_queue',
  'libnetfilter-log-dev': '/usr/include/libnetfilter_log',
};

const versionOf = (name) => /^(?:\d+:)?([\d.]*\d)/.exec(capture('dpkg-query', ['-Wf', '${Version}', name]))[1];

/** `title` heads the peer's column, and `version` names what was measured. A `slow` one runs fewer rounds. */
const PEERS = {
  floor: {
    title: 'C floor',
    command: [cached('floor')],
    install: () => run('gcc', ['-O2', '-Wall', '-Wextra', '-o', cached('floor'), driver('floor/main.c')]),
  },
  nlkit: { title: 'nlkit', command: node('nlkit.js'), env: { NLKIT_BENCH_IO: 'thread' } },
  inline: { title: 'nlkit inline', command: node('nlkit.js'), env: { NLKIT_BENCH_IO: 'inline' } },
  go: {
    title: 'Go',
    command: [cached('go')],
    install() {
      ensurePackages(GO_PACKAGES);
      const env = { ...process.env, GO111MODULE: 'off', GOPATH, GOCACHE: cached('go-build') };
      run('go', ['build', '-o', cached('go')], { env, cwd: driver('go') });
    },
    version() {
      const [go, netlink, nftables] = Object.keys(GO_PACKAGES).map(versionOf);
      return `vishvananda/netlink ${netlink} and google/nftables ${nftables} on Go ${go}`;
    },
  },
  npm: {
    title: 'npm `netlink`',
    command: node('npm-netlink.js'),
    env: { NLKIT_BENCH_NETLINK: NETLINK },
    install() {
      if (!fs.existsSync(NETLINK)) run('npm', ['install', '--prefix', CACHE, '--ignore-scripts', 'netlink@0.3.0']);
    },
    version: () => `npm's \`netlink\` ${require(`${NETLINK}/package.json`).version}`,
  },
  pyroute2: {
    title: 'pyroute2',
    slow: true,
    command: ['/usr/bin/python3', driver('pyroute2_driver.py')],
    install: () => ensurePackages({ 'python3-pyroute2': '/usr/lib/python3/dist-packages/pyroute2' }),
    version: () => `pyroute2 ${versionOf('python3-pyroute2')}`,
  },
  netfilter: {
    title: 'libnetfilter',
    command: [cached('packets')],
    install() {
      ensurePackages({ iptables: 'iptables', ...NETFILTER_PACKAGES });
      const libraries = ['-lnetfilter_queue', '-lnetfilter_log'];
      run('gcc', ['-O2', '-Wall', '-Wextra', '-o', cached('packets'), driver('packets.c'), ...libraries]);
    },
    version() {
      const [queue, log] = Object.keys(NETFILTER_PACKAGES).map(versionOf);
      return `libnetfilter_queue ${queue} and libnetfilter_log ${log}`;
    },
  },
  command: {
    title: '`ip`, `tc`, `nft`',
    command: node('command.js'),
    install: () => ensurePackages({ iproute2: 'ip', nftables: 'nft', ipset: 'ipset' }),
    version: () => `iproute2 ${versionOf('iproute2')}, nftables ${versionOf('nftables')}, ipset ${versionOf('ipset')}`,
  },
};

function installPeers(names) {
  fs.mkdirSync(CACHE, { recursive: true });
  for (const name of names) PEERS[name].install?.();
}

module.exports = { CACHE, PEERS, installPeers, node };
