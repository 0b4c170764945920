'use strict';

const fs = require('node:fs');
const { decode, encode } = require('nlkit/codec');
const { cValues, fc, needs, skipUnless } = require('../../support');
const { internal } = require('../../support/internal');

const lib = (file) => internal(`route/tc/${file}`);
const { toRate, toSize, toTime, toProbability, probability, steppedTime } = lib('units');
const { qdisc, trafficClass, filter } = lib('tc');

test.each([
  [toRate, { '10mbit': 1250000, '1.5Gbit': 187500000, '1kibit': 128, '2kbps': 2000, '1MiBps': 2 ** 20, 8000: 1000 }],
  [toSize, { '32kb': 32768, '1m': 2 ** 20, '1500b': 1500, '8kbit': 1024, 77: 77 }],
  [toTime, { '5ms': 5000, '1.5s': 1500000, '7usec': 7, '2000ns': 2, 9: 9 }],
  [toProbability, { '50%': 0.5, '100%': 1, '0%': 0 }],
])("reads tc's units (%#)", (parse, table) => {
  expect(Object.keys(table).map((text) => parse(text))).toEqual(Object.values(table));
});

test('a probability and a codel time are written back as they were read', () => {
  fc.assert(
    fc.property(fc.integer({ min: 0, max: 1e6 }), (n) => {
      expect(decode(probability, encode(probability, n / 1e6))).toBe(n / 1e6);
      const steps = (micros) => Math.floor((micros * 1000) / 1024);
      const reported = Math.floor((steps(n) * 1024) / 1000);
      expect(steps(decode(steppedTime(1024), encode(steppedTime(1024), reported)))).toBe(steps(n));
    }),
  );
});

const flower = (protocol, options) => [filter, { dev: 1, parent: 'ingress', kind: 'flower', protocol, options }];
const filterOf = (kind, options) => [filter, { dev: 1, parent: 'ingress', kind, options }];
const ematch = (relation) => ({ kind: 'u32', options: { value: 1 }, relation });
const acting = (...actions) => flower('ip', { actions });

const edit = (key) => acting({ kind: 'pedit', options: { keys: [key] } });
const doing = (kind, options) => acting({ kind, options });
const tunnel = (options) => doing('tunnel_key', { action: 'set', srcIp: '192.0.2.1', dstIp: '192.0.2.2', ...options });

test.each([
  [
    { field: 'ip6.flowLabel', set: 0xfffff },
    { header: 'ip6', offset: 0, mask: 0xfff00000, value: 0xfffff },
  ],
  [
    { field: 'ip.id', set: 9 },
    { header: 'ip', offset: 4, mask: 0xffff, value: 0x90000 },
  ],
])('pedit has the fields that tc lacks or cuts short (%j)', (named, word) => {
  const { pedit } = lib('actions/pedit');
  expect(decode(pedit, encode(pedit, { keys: [word] })).keys).toEqual([named]);
  expect(encode(pedit, { keys: [named] })).toEqual(encode(pedit, { keys: [word] }));
});

test.each([
  ["keys[0].field: unknown value 'ip.tll'", ...edit({ field: 'ip.tll', set: 1 })],
  ['keys[0].set: expected', ...edit({ field: 'ip.ttl', set: 256 })],
  ['cannot carry from one byte of tcp.dport', ...edit({ field: 'tcp.dport', add: 1 })],
  ['keys[0].offset: expected a multiple of 4', ...edit({ offset: 2 })],
  ['from: expected an IPv4 address', ...doing('nat', { direction: 'egress', from: '::1', to: '192.0.2.1' })],
  ["zone: has no effect with 'clear'", ...doing('ct', { clear: true, zone: 1 })],
  ["natPort: has no effect unless 'nat'", ...doing('ct', { nat: true, natPort: 1 })],
  ['dscpMask: expected 6 bits in a row', ...doing('ctinfo', { dscpMask: 0xff })],
  ["dstMac: has no effect with 'swapMac'", ...doing('skbmod', { swapMac: true, dstMac: '02:00:00:00:00:01' })],
  ['protocol: is required', ...doing('mpls', { action: 'pop' })],
  ['data: expected a string of 0 to 31 bytes', ...doing('simple', { data: 'x'.repeat(32) })],
  ['of one family', ...tunnel({ dstIp: '::1' })],
  ['vxlanOpts.gbp', ...tunnel({ vxlanOpts: { gbp: 0x10000 } })],
  ['erspanOpts.index: is required', ...tunnel({ erspanOpts: { ver: 1, dir: 1 } })],
  ["pppoeSid: needs the protocol 'ppp_ses'", ...flower('ip', { pppoeSid: 1 })],
  ["the mode 'map' takes one key", ...filterOf('flow', { mode: 'map', keys: ['src', 'dst'] })],
  ['handle: expected a handle', qdisc, { handle: '10000:' }],
  ['handle: expected a handle', qdisc, { handle: 1 }],
  [
    "options.rate: expected bytes per second or a string such as '10mbit', got '10 parsecs'",
    trafficClass,
    { kind: 'htb', options: { rate: '10 parsecs' } },
  ],
  ['options.rate: expected 0, or 1 to', trafficClass, { kind: 'htb', options: { rate: '1bit' } }],
  ['options.rate: expected 0, or 1 to', trafficClass, { kind: 'htb', options: { rate: -1 } }],
  ['options.rate: is required', trafficClass, { kind: 'htb', options: {} }],
  ["did you mean 'ceil'", trafficClass, { kind: 'htb', options: { rate: 1, ciel: 2 } }],
  ['options.burst: expected at most 274 at this rate', trafficClass, { kind: 'htb', options: { rate: 1, burst: 300 } }],
  ['options.limit: is required', qdisc, { kind: 'tbf', options: { rate: 1000, burst: 1600 } }],
  ["unknown key 'limit'", qdisc, { kind: 'mq', options: { limit: 1 } }],
  ["unknown key 'limit'", qdisc, { kind: 'qfq', options: { limit: 1 } }],
  ["needs 'bands', 'strict' or 'quanta'", qdisc, { kind: 'ets', options: {} }],
  ['options.quanta: expected at most 1 elements', qdisc, { kind: 'ets', options: { bands: 1, quanta: [300, 300] } }],
  ['options.idleSlope: expected whole kilobits', qdisc, { kind: 'cbs', options: { idleSlope: 100 } }],
  ['a whole number of percent', qdisc, { kind: 'fq_pie', options: { ecnProbability: '0.5%' } }],
  ['options.max: expected at most the limit', qdisc, { kind: 'choke', options: { limit: 10, max: 20 } }],
  [
    'queues[0].vq: expected less than vqs',
    qdisc,
    { kind: 'gred', options: { vqs: 1, queues: [{ vq: 1, limit: 1e5 }] } },
  ],
  ['options.queues: is required', qdisc, { kind: 'taprio', options: { clockid: 'tai' } }],
  ['options.action', qdisc, { kind: 'plug', options: { action: 'open' } }],
  ['options.loss: expected a fraction', qdisc, { kind: 'netem', options: { loss: 5 } }],
  ['options.delay: is required with reorder', qdisc, { kind: 'netem', options: { reorder: '5%' } }],
  ['options.priomap: expected bands below 2', qdisc, { kind: 'prio', options: { bands: 2 } }],
  ['options.dstPort: needs an ipProto', ...flower('ip', { dstPort: 80 })],
  ["options.ipProto: needs the protocol 'ip'", ...flower('all', { ipProto: 'tcp' })],
  ['options.srcIp: needs the protocol', ...flower('ip', { srcIp: '2001:db8::1' })],
  ['options.vlanId: needs the protocol', ...flower('ip', { vlanId: 1 })],
  ['options.actions[0].options.dev: is required', ...acting({ kind: 'mirred', options: { action: 'egress-mirror' } })],
  ['options.actions[0].options.burst: is required', ...acting({ kind: 'police', options: { rate: '1mbit' } })],
  ['at most 32 actions', ...acting(...Array(33).fill({ kind: 'gact' }))],
  ["needs either 'bytecode' or the 'fd'", ...acting({ kind: 'bpf', options: { id: 3 } })],
  ['options.quantum: expected 256 to', qdisc, { kind: 'fq_codel', options: { quantum: 100 } }],
  ['options.buckets: expected a power of two up to', qdisc, { kind: 'fq', options: { buckets: 2 ** 19 } }],
  ['options.weights[1]: expected', qdisc, { kind: 'fq', options: { weights: [20000, 1, 20000] } }],
  ['options.jitter: expected at most', qdisc, { kind: 'netem', options: { jitter: '3s' } }],
  ['options.depth: expected', qdisc, { kind: 'sfq', options: { depth: 128 } }],
  ['options.limit: expected at most depth times flows', qdisc, { kind: 'sfq', options: { limit: 20000 } }],
  ['options.flows: expected at most the divisor', qdisc, { kind: 'sfq', options: { flows: 64, divisor: 32 } }],
  ['options.ul.m2: must not be zero', trafficClass, { kind: 'hfsc', options: { ls: { m2: 1 }, ul: { m2: 0 } } }],
  ['would match no packet', ...filterOf('u32', { mark: { value: 3, mask: 1 } })],
  ["takes no 'classid'", ...filterOf('u32', { divisor: 4, classid: '1:1' })],
  ["options.ematches[1]: follows the 'end'", ...filterOf('basic', { ematches: [ematch('end'), ematch('end')] })],
  ["id: has no effect with 'pop'", ...acting({ kind: 'vlan', options: { action: 'pop', id: 5 } })],
  ['queueMappingMax: has no effect', ...acting({ kind: 'skbedit', options: { queueMapping: 1, queueMappingMax: 2 } })],
])('refuses bad input: %s', (message, type, value) => {
  expect(() => encode(type, value)).toThrow(message);
});

const dists = ['/usr/lib/x86_64-linux-gnu/tc', '/usr/lib/tc', '/usr/lib64/tc'].find((dir) =>
  fs.existsSync(`${dir}/normal.dist`),
);

skipUnless(dists, "needs tc's distribution files").test.each(['normal', 'pareto', 'paretonormal'])(
  "the %s distribution is within 1%% of the jitter of tc's",
  (name) => {
    const { distribution } = lib('qdiscs/distributions');
    const theirs = fs.readFileSync(`${dists}/${name}.dist`, 'utf8').replace(/#.*/g, '').trim().split(/\s+/).map(Number);
    const ours = decode(distribution, encode(distribution, name));
    expect(ours).toHaveLength(theirs.length);
    // In the outermost entries, tc's table is coarser than the distribution.
    expect(Math.max(...ours.map((value, i) => Math.abs(value - theirs[i])).slice(8, -8))).toBeLessThan(82);
  },
);

needs('linux-source').test('structs are laid out as in the uapi headers', () => {
  // The C name, the table, and a late member with its name in C.
  const structs = [
    ['tcmsg', 'schema.qdiscHeader', 'parent', 'tcm_parent'],
    ['tcmsg', 'filters/common.filterHeader', 'handle', 'tcm_handle'],
    ['gnet_stats_basic', 'stats.basicStats', 'packets'],
    ['gnet_stats_queue', 'stats.queueStats', 'requeues'],
    ['tc_stats', 'filters/schema.tcStats', 'overlimits'],
    ['tc_ratespec', 'buckets.ratespec', 'mpu'],
    ['tc_sizespec', 'buckets.sizespec', 'mtu'],
    ['tc_prio_qopt', 'qdiscs/simple.prioQopt', 'priomap'],
    ['tc_mqprio_qopt', 'qdiscs/simple.mqprioQopt', 'offsets', 'offset'],
    ['tc_tbf_qopt', 'qdiscs/tbf.tbfQopt', 'ticks', 'buffer'],
    ['tc_htb_glob', 'qdiscs/htb.htbGlob', 'default', 'defcls'],
    ['tc_htb_opt', 'qdiscs/htb.htbOpt', 'level'],
    ['tc_htb_xstats', 'qdiscs/htb.htbStats', 'tokens'],
    ['tc_hfsc_stats', 'qdiscs/hfsc.hfscStats', 'period'],
    ['tc_red_qopt', 'qdiscs/red.redQopt', 'scellLog', 'Scell_log'],
    ['tc_red_xstats', 'qdiscs/red.redStats', 'other'],
    ['tc_sfq_qopt_v1', 'qdiscs/red.sfqQopt', 'probability', 'max_P'],
    ['tc_codel_xstats', 'qdiscs/codel.codelStats', 'dropping'],
    ['tc_fq_codel_xstats', 'qdiscs/codel.fqCodelStats', 'memoryUsed', 'qdisc_stats.memory_usage'],
    ['tc_pie_xstats', 'qdiscs/codel.pieStats', 'maxq'],
    ['tc_fq_qd_stats', 'qdiscs/fq.fqStats', 'bandDrops', 'band_drops'],
    ['tc_netem_qopt', 'qdiscs/netem.netemQopt', 'duplicate'],
    ['tc_netem_slot', 'qdiscs/netem.netemSlot', 'delay', 'dist_delay'],
    ['tc_multiq_qopt', 'qdiscs/simple.multiqQopt', 'maxBands', 'max_bands'],
    ['tc_plug_qopt', 'qdiscs/plug.plugQopt', 'limit'],
    ['tc_cbs_qopt', 'qdiscs/timed.cbsQopt', 'idleSlope', 'idleslope'],
    ['tc_etf_qopt', 'qdiscs/timed.etfQopt', 'clockid'],
    ['tc_gred_sopt', 'qdiscs/gred.gredSopt', 'flags'],
    ['tc_gred_qopt', 'qdiscs/gred.gredQopt', 'prio'],
    ['tc_choke_xstats', 'qdiscs/choke.chokeStats', 'matched'],
    ['tc_sfb_qopt', 'qdiscs/sfb.sfbQopt', 'limit'],
    ['tc_sfb_xstats', 'qdiscs/sfb.sfbStats', 'maxQlen', 'maxqlen'],
    ['tc_qfq_stats', 'qdiscs/qfq.qfqStats', 'maxPacket', 'lmax'],
    ['tc_hhf_xstats', 'qdiscs/hhf.hhfStats', 'hhTotal', 'hh_tot_count'],
    ['tc_fq_pie_xstats', 'qdiscs/fq-pie.fqPieStats', 'ecnMark', 'ecn_mark'],
    ['tc_u32_sel', 'filters/u32.u32Selector', 'hashAt', 'hoff'],
    ['tc_u32_key', 'filters/u32.u32Key', 'offset', 'off'],
    ['tcf_em_cmp', 'filters/ematch-kinds.emCmp', 'offset', 'off'],
    ['tcf_ematch_hdr', 'filters/ematches.ematchHeader', 'flags'],
    ['sock_filter', 'bpf.sockFilter', 'jf'],
    ['tcf_t', 'actions/common.tcfTimes', 'firstUsed', 'firstuse'],
    ['tc_police', 'actions/police.tcPolice', 'shared', 'refcnt'],
    ['tc_gact', 'actions/common.tcGen', 'shared', 'refcnt'],
    ['tc_mirred', 'actions/general.tcMirred', 'dev', 'ifindex'],
    ['tc_vlan', 'actions/encapsulation.tcVlan', 'action', 'v_action'],
    ['tc_connmark', 'actions/conntrack.tcConnmark', 'zone'],
    ['tc_csum', 'actions/rewriting.tcCsum', 'update', 'update_flags'],
    ['tc_nat', 'actions/rewriting.tcNat', 'mask'],
    ['tc_skbmod', 'actions/rewriting.tcSkbmod', 'flags'],
    ['tc_mpls', 'actions/encapsulation.tcMpls', 'action', 'm_action'],
    ['tc_ife', 'actions/encapsulation.tcIfe', 'action', 'flags'],
    ['tc_tunnel_key', 'actions/tunnel-key.tcTunnelKey', 'action', 't_action'],
    ['tc_pedit_sel', 'actions/pedit.tcPeditSelector', 'count', 'nkeys'],
    ['tc_pedit_key', 'actions/pedit.tcPeditKey', 'offsetMask', 'offmask'],
    ['tcf_em_nbyte', 'filters/ematch-kinds.emNbyte', 'offset', 'off'],
    ['tcf_em_text', 'filters/ematch-kinds.emText', 'length', 'pattern_len'],
    ['tcf_meta_val', 'filters/ematch-meta.metaValue', 'operator', 'op'],
    ['xt_set_info', 'filters/ematch-kinds.xtSetInfo', 'sources', 'flags'],
  ];
  const ours = structs.flatMap(([name, where, member, inC = member]) => {
    const [file, key] = where.split('.');
    const table = lib(file)[key];
    return [
      [`sizeof(struct ${name})`, table.size],
      [`offsetof(struct ${name}, ${inC})`, table.offsetOf(member)],
    ];
  });
  const actions = 'gact mirred vlan connmark csum nat skbmod mpls ife tunnel_key pedit'
    .split(' ')
    .map((kind) => `tc_act/tc_${kind}`);
  const ematches = ['cmp', 'nbyte', 'text', 'meta'].map((kind) => `tc_ematch/tc_em_${kind}`);
  const includes = ['rtnetlink', 'gen_stats', 'pkt_cls', 'filter', 'netfilter/xt_set', ...ematches, ...actions].map(
    (name) => `linux/${name}.h`,
  );
  expect(Object.fromEntries(ours)).toEqual(
    cValues(
      ours.map(([expression]) => expression),
      { includes, uapi: true },
    ),
  );
});
