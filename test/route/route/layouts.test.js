'use strict';

// The structs of routes, next hops, rules, neighbours and bridges, against the uapi headers.

const { cValues, needs } = require('../../support');
const { internal } = require('../../support/internal');

const from = (file) => internal(`route/${file}`);
const same = (prefix, keys) =>
  Object.fromEntries(keys.split(' ').map((key) => [key, prefix + key.replace(/[A-Z]/g, (c) => `_${c.toLowerCase()}`)]));
const ndmsg = { ...same('ndm_', 'family state flags type'), dev: 'ndm_ifindex' };

const structs = [
  [
    'rtmsg',
    from('route/schema').rtmsg,
    {
      ...same('rtm_', 'family tos protocol scope type flags'),
      dstLength: 'rtm_dst_len',
      srcLength: 'rtm_src_len',
      smallTable: 'rtm_table',
    },
  ],
  ['rtnexthop', from('route/nexthops').rtnexthop, { flags: 'rtnh_flags', weight: 'rtnh_hops', dev: 'rtnh_ifindex' }],
  [
    'ipv6_sr_hdr',
    from('route/seg6').ipv6SrHdr,
    { ...same('', 'hdrlen type flags tag'), left: 'segments_left', first: 'first_segment' },
  ],
  ['nhmsg', from('nexthop/schema').nhmsg, same('nh_', 'family scope protocol flags')],
  ['nexthop_grp', from('nexthop/schema').nexthopGrp, { id: 'id', low: 'weight', high: 'weight_high' }],
  [
    'fib_rule_hdr',
    from('rule/schema').fibRuleHdr,
    { ...same('', 'family tos action flags'), dstLength: 'dst_len', srcLength: 'src_len' },
  ],
  ['ndmsg', from('neigh/schema').ndmsg, ndmsg],
  ['ndmsg', from('bridge/fdb-schema').fdbHeader, ndmsg],
  ['nda_cacheinfo', from('neigh/schema').ndaCacheinfo, same('ndm_', 'confirmed used updated refcnt')],
  ['ndtmsg', from('neigh/tables').ndtmsg, same('ndtm_', 'family')],
  ['ndt_config', from('neigh/tables').ndtConfig, same('ndtc_', from('neigh/tables').ndtConfig.plan.keys.join(' '))],
  ['ndt_stats', from('neigh/tables').ndtStats, same('ndts_', from('neigh/tables').ndtStats.plan.keys.join(' '))],
  ['br_vlan_msg', from('bridge/vlan-schema').brVlanMsg, { dev: 'ifindex' }],
  ['bridge_vlan_info', from('bridge/vlan-schema').bridgeVlanInfo, { pvid: 'flags', untagged: 'flags', vid: 'vid' }],
];

needs('linux-source').test('sizes and offsets are those of the C compiler', () => {
  const ours = { 'offsetof(struct rta_cacheinfo, rta_expires)': from('route/metrics').EXPIRES_AT };
  for (const [name, struct, members] of structs) {
    for (const [key, member] of Object.entries(members)) {
      const expression = `offsetof(struct ${name}, ${member})`;
      expect(struct.offsetOf(key)).toBe((ours[expression] ??= struct.offsetOf(key)));
    }
    expect(struct.size).toBe((ours[`sizeof(struct ${name})`] ??= struct.size));
  }
  const includes = ['rtnetlink', 'seg6', 'nexthop', 'fib_rules', 'neighbour', 'if_bridge'].map((h) => `linux/${h}.h`);
  expect(ours).toEqual(cValues(Object.keys(ours), { includes, uapi: true }));
});
