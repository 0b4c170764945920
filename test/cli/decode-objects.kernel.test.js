'use strict';

const path = require('node:path');
const { Conntrack, Rtnetlink, systemTransport } = require('nlkit');
const { record } = require('nlkit/testing');
const { ipBatch, temporaryFolder } = require('../support');
const { decodeJson, valuesOf } = require('./decode-command');

const group = '239.1.1.1';
const master = { src: '192.0.2.1', dst: '192.0.2.2', sport: 40000, dport: 21 };
let messages;

beforeAll(async () => {
  ipBatch([
    'link add br0 up type bridge',
    'link add vx0 type vxlan external vnifilter dstport 4789',
    'nexthop add id 1 blackhole',
    'nexthop add id 2 group 1 type resilient buckets 1',
  ]);
  const file = path.join(temporaryFolder(), 'objects.pcap');
  const transport = record(systemTransport(), file);
  const [ip, ct] = [new Rtnetlink({ transport }), new Conntrack({ transport })];
  await ip.mdb.add({ dev: 'br0', group });
  await ip.vni.add({ dev: 'vx0', vni: 10 });
  for (const object of [ip.mdb, ip.addrLabel, ip.netconf, ip.nexthop.bucket]) await object.list();
  await ip.maddr.list({ family: 'inet6' });
  // The requests are recorded even where the kernel lacks the object.
  await Promise.allSettled([
    ip.mroute.get({ src: '192.0.2.7', group }),
    ip.rule.add({ family: 128, priority: 5 }),
    ip.bridgeVlan.global.set({ dev: 'br0', vid: 1, msti: 3 }),
    ct.expectation.add({ protocol: 'tcp', tuple: { dst: master.dst, dport: 5000 }, master }),
  ]);
  await Promise.all([ip.close(), ct.close()]);
  await transport.close();
  messages = decodeJson([file]);
});

test.each([
  ['RTM_NEWMDB', true, { group, state: 'temp' }],
  ['RTM_GETMDB', false, { groups: expect.arrayContaining([[expect.objectContaining({ group })]]) }],
  ['RTM_NEWTUNNEL', true, { entries: [{ vni: 10 }] }],
  ['RTM_NEWADDRLABEL', false, { prefix: '::1/128', label: 0 }],
  ['RTM_NEWNETCONF', false, { family: 'inet', dev: 'all' }],
  ['RTM_NEWNEXTHOPBUCKET', false, { id: 2, index: 0, nhid: 1 }],
  ['RTM_GETMULTICAST', false, { address: 'ff02::1' }],
  ['RTM_GETROUTE', true, { src: '192.0.2.7', group }],
  ['RTM_NEWRULE', true, { family: 128, priority: 5 }],
  ['RTM_NEWVLAN', true, { options: [{ vid: 1, msti: 3 }] }],
  ['IPCTNL_MSG_EXP_NEW', true, { protocol: 'tcp', master }],
])('decodes %s', (name, isRequest, fields) => {
  expect(valuesOf(messages, name, isRequest)).toContainEqual(expect.objectContaining(fields));
});
