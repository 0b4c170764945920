'use strict';

// The kernel tests of links, addresses and routes once more, with each Rtnetlink talking to an agent in a child process.

const path = require('node:path');
const { findTests, laneOf } = require('../../scripts/testing/lanes');
const nlkit = require('nlkit');
const { resetNamespace, skipUnless } = require('../support');
const { spawnAgent } = require('./agents');

const FOLDERS = ['link', 'addr', 'route'];

const shared = nlkit.remoteTransport(spawnAgent());
let remoteClients = 0;

class RemoteRtnetlink extends nlkit.Rtnetlink {
  constructor(options = {}) {
    // A client of another namespace or transport is the test's own business.
    const isPlain = !('netns' in options || 'transport' in options);
    super(isPlain ? { ...options, transport: shared } : options);
    remoteClients += Number(isPlain);
  }
}

require.cache[require.resolve('nlkit')].exports = { ...nlkit, Rtnetlink: RemoteRtnetlink };

// These pass descriptors or make ioctls, which a remote transport refuses.
const LOCAL_ONLY = ['other namespaces', 'tun and tap', 'tun'];
const { describe: skipped } = skipUnless(false, "needs this process's own kernel");
const declare = describe;
globalThis.describe = Object.assign(
  (name, body) => (LOCAL_ONLY.includes(name) ? skipped : declare)(name, body),
  declare,
);

const root = path.join(__dirname, '../route');
for (const file of findTests(FOLDERS.map((folder) => path.join(root, folder)))) {
  if (laneOf(file) !== 'kernel' || file.includes('.sequences.')) continue;
  describe(`through an agent: ${path.relative(root, file)}`, () => {
    // Each file expects a namespace of its own.
    beforeAll(resetNamespace);
    require(file);
  });
}

afterAll(async () => {
  await shared.close();
  expect(remoteClients).toBeGreaterThan(0);
});
