// @every-kernel
'use strict';

// Every field of routes, addresses and next-hop objects, changed alone.

const { internal } = require('../support/internal');
const { addr } = internal('route/addr/schema');
const { nexthop } = internal('route/nexthop/schema');
const { route } = internal('route/route/schema');
const { walkFields } = require('../support');
const { useNetwork } = require('./network');

const net = useNetwork({
  shared: true,
  lines: [1, 2].map((id) => `nexthop add id ${id} via 192.0.2.${id + 1} dev a0`),
});
const IDENTITY = 'it says which object is meant';
const roughly = (seconds) => (typeof seconds === 'number' ? Math.ceil(seconds / 1000) * 1000 : seconds);
const tunnel = (id) => ({ type: 'ip6', id, dst: '2001:db8::9', src: '::', hoplimit: 0, tc: 0, flags: [] });

let dst;
walkFields('route.replace', {
  table: route,
  samples: [
    {
      dst: ['198.51.100.0/24'],
      gateway: ['192.0.2.2', '192.0.2.3'],
      protocol: ['static', 'bgp'],
      scope: ['site', 'global'],
      flags: [undefined, ['onlink']],
      prefsrc: ['192.0.2.1', '198.18.0.1'],
      realms: [3, 4],
      metrics: [
        { rtoMin: 50, lock: [] },
        { mtu: 1300, lock: ['mtu'] },
      ],
      encap: [tunnel(1), tunnel(2)],
    },
    { dst: ['198.51.100.0/24'], dev: ['a0', 'lo', 1] },
    { dst: ['198.51.100.0/24'], type: ['blackhole', 'prohibit'] },
    { dst: ['198.51.100.0/24'], nhid: [1, 2] },
    {
      dst: ['198.51.100.0/24'],
      nexthops: [
        [2, 3].map((weight) => ({ dev: 'a0', weight })),
        ...Array(2).fill([4, 5].map((weight) => ({ dev: 1, weight, flags: [] }))),
      ],
    },
    {
      dst: ['2001:db8:1::/48'],
      gateway: ['2001:db8:a::2', '2001:db8:a::3'],
      protocol: ['static', 'bgp'],
      prefsrc: ['2001:db8:a::1', '2001:db8:b::1'],
      metrics: [{ mtu: 1400 }, { hoplimit: 9 }],
      pref: ['high', 'low'],
      expires: [3000, 5000],
    },
  ],
  create(values) {
    ({ dst } = values);
    return net.client.route.add(values);
  },
  change: (changes, before) => net.client.route.replace({ ...before, ...changes }),
  async read() {
    const [listed, ...others] = await net.client.route.list({ dst });
    expect(others).toEqual([]);
    return { ...listed, expires: roughly(listed.expires) };
  },
  remove: () => net.client.route.del({ dst }),
  follows: { nhid: ['gateway'] },
  untested: {
    ...Object.fromEntries(['family', 'dst', 'src', 'tos', 'table', 'metric'].map((field) => [field, IDENTITY])),
    as: 'it is for MPLS routes, which have a table of their own',
  },
});

const lifetimes = { validLft: [4000, 6000], preferredLft: [2000, 3000], metric: [5, 6], protocol: [77, 78] };
for (const verb of ['set', 'replace']) {
  let key;
  walkFields(`addr.${verb}`, {
    table: addr,
    samples: [
      {
        address: ['203.0.113.1/24'],
        ...lifetimes,
        label: ['a0:x', 'a0:y'],
        broadcast: ['203.0.113.9', '203.0.113.8'],
        scope: ['link', 'global'],
        flags: [['noprefixroute'], []],
      },
      {
        address: ['2001:db8:5::1/64'],
        ...lifetimes,
        prefixLength: [undefined, 48],
        scope: [undefined, 'link'],
        flags: [['nodad'], ['nodad', 'noprefixroute']],
      },
      {
        address: ['2001:db8:5::1'],
        peer: ['2001:db8:5::2', '2001:db8:5::3'],
        flags: [['nodad'], ['nodad', 'autojoin']],
      },
    ],
    create(values) {
      key = { dev: net.a0, address: values.address.split('/')[0] };
      return net.client.addr.add({ dev: net.a0, ...values });
    },
    change: (changes, before) => net.client.addr[verb]({ ...(verb === 'set' ? key : before), ...changes }),
    async read() {
      const { flags, validLft, preferredLft, ...fields } = await net.client.addr.get(key);
      const settings = flags.filter((flag) => flag !== 'tentative');
      return { ...fields, flags: settings, validLft: roughly(validLft), preferredLft: roughly(preferredLft) };
    },
    remove: () => net.client.addr.del(key),
    refused: ['label', 'broadcast', 'scope', 'flags', 'prefixLength', 'protocol', ...(verb === 'set' ? ['peer'] : [])],
    untested: { family: IDENTITY, dev: IDENTITY, address: IDENTITY },
  });
}

const members = (...ids) => ids.map((id) => ({ id, weight: id }));
walkFields('nexthop.replace', {
  table: nexthop,
  samples: [
    {
      dev: ['a0'],
      gateway: ['192.0.2.2', '192.0.2.3'],
      protocol: ['static', 'bgp'],
      flags: [undefined, ['onlink']],
      encap: [tunnel(1), tunnel(2)],
    },
    { dev: ['a0', 'lo', 1], family: ['inet'], blackhole: [undefined, true], fdb: [undefined, true] },
    { blackhole: [true], family: ['inet', 'inet6'] },
    { group: [members(1), members(1, 2)], protocol: ['static', 'bgp'], type: [undefined, 'resilient'] },
    {
      group: [members(1), members(1, 2)],
      type: ['resilient'],
      buckets: [8, 16],
      idleTimer: [5, 6],
      unbalancedTimer: [7, 8],
    },
  ],
  create: (values) => net.client.nexthop.add({ id: 9, ...values }),
  change: (changes, before) => net.client.nexthop.replace({ ...before, ...changes }),
  read: () => net.client.nexthop.get(9),
  remove: () => net.client.nexthop.del(9),
  refused: ['blackhole', 'fdb', 'protocol', 'type', 'buckets'],
  volatile: ['unbalancedTime'],
  untested: { id: IDENTITY },
});
