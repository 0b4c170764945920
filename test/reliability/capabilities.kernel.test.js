'use strict';

// The table of capabilities in docs/reliability.md, for the families that every kernel has.

const fs = require('node:fs');
const { addNamespace, resetNamespace, run, runNode, skipUnless } = require('../support');
const { IN_USER_NAMESPACE, WITHOUT_CAPABILITIES, expectOutcomes, outcomes } = require('./calls');

const NET_ADMIN = 'EPERM CAP_NET_ADMIN';
const works = 'works';

beforeEach(() => void addNamespace('other'));
afterEach(resetNamespace);

const unprivileged = {
  ...outcomes('Rtnetlink', NET_ADMIN, { get: works, list: works, watch: works, cache: works }),
  ...outcomes('Nftables', NET_ADMIN),
  ...outcomes('Conntrack', NET_ADMIN),
  ...outcomes('Ipset', NET_ADMIN),
  ...outcomes('Xfrm', NET_ADMIN),
  ...outcomes('Nflog', NET_ADMIN),
  ...outcomes('Nfqueue', NET_ADMIN),
  ...outcomes('SockDiag', NET_ADMIN, { list: works }),
  ...outcomes('Genetlink', works),
  ...outcomes('Ethtool', works, { set: NET_ADMIN }),
  ...outcomes('Uevent', works),
  ...outcomes('NetlinkSocket', NET_ADMIN, { allNamespaces: 'EPERM CAP_NET_BROADCAST' }),
  ...outcomes('netns', 'EPERM CAP_SYS_ADMIN'),
};
const privileged = Object.assign({}, ...Object.keys(unprivileged).map((family) => outcomes(family, works)));

test('with no capability, reads work where the kernel allows, and all else names what it needs', () => {
  expectOutcomes(WITHOUT_CAPABILITIES, unprivileged);
});

test('CAP_NET_ADMIN alone is enough for all that names it', () => {
  const { netns, NetlinkSocket } = unprivileged;
  const expected = { ...privileged, netns, NetlinkSocket: { ...NetlinkSocket, send: works } };
  expectOutcomes(['setpriv', '--bounding-set=-all,+net_admin', '--inh-caps=-all'], expected);
});

function hasUserNamespaces() {
  try {
    return run('unshare', ['-Ur', 'true']) === '';
  } catch {
    return false;
  }
}

skipUnless(hasUserNamespaces(), 'user namespaces are barred here').describe('the root of a user namespace', () => {
  test('may do all in a network namespace of its own', () => expectOutcomes(IN_USER_NAMESPACE, privileged));
  test('may only read one that it does not own', () => expectOutcomes(['unshare', '-Ur'], unprivileged));
});

const hasOtherUsers = !/^\s*0\s+\d+\s+1\s*$/.test(fs.readFileSync('/proc/self/uid_map', 'utf8'));

skipUnless(hasOtherUsers, 'root is the only user here').test('dropping root reaches open clients too', () => {
  const child = runNode(async () => {
    const { Rtnetlink } = require('nlkit');
    const [ip, visitor] = [new Rtnetlink(), new Rtnetlink({ netns: 'other' })];
    await ip.link.set('lo', { mtu: 2000 });
    process.setuid(65534);
    const calls = [ip.link.set('lo', { mtu: 3000 }), ip.link.list(), visitor.link.get('lo'), visitor.link.list()];
    for (const { reason } of await Promise.allSettled(calls)) console.log(reason ? /CAP_\w+/.exec(reason)[0] : 'works');
  });
  expect(child).toMatchObject({ status: 0, stdout: 'CAP_NET_ADMIN\nworks\nworks\nCAP_SYS_ADMIN\n' });
});
