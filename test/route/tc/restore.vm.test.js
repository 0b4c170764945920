'use strict';

// tc sets up filters, nlkit lists them and writes them to a new qdisc, and tc must print what it did before.

const { isDeepStrictEqual } = require('node:util');
const { internal } = require('../../support/internal');
const { expectNothingUnknown, fc, ipBatch, sh, waitFor } = require('../../support');
const { addFilters, tcBatch, useClient } = require('./compare');

const { actionOptions } = internal('route/tc/actions/kinds');
const { filterOptions } = internal('route/tc/filters/kinds');

const client = useClient();
const place = { dev: 'a0', parent: 'ingress' };
const TUNNEL = 'tunnel_key set src_ip 192.0.2.1 dst_ip 192.0.2.2';
const program = (k) => `'1,6 0 0 ${k}'`;

const ACTIONS = [
  'pass random netrand pipe 10000 cookie 00112233445566778899aabbccddeeff',
  'reclassify index 4294967295 hw_stats delayed',
  'pipe action jump 1 action goto chain 268435454',
  'mirred egress redirect dev lo pass no_percpu',
  'police pkts_rate 7 pkts_burst 3',
  'police mtu 1000 drop',
  'vlan modify protocol 802.1ad id 4094 priority 0',
  'vlan pop_eth',
  'skbedit mark 4294967295/0 priority 0 ptype otherhost',
  'skbedit priority ffff:ffff',
  'connmark zone 65535 drop',
  `bpf bytecode ${program(0)} pass`,
  'pedit munge ip ihl set 5 munge ip df set 0x40 munge ip dport set 80 munge ip icmp_type clear',
  'pedit munge offset 4 u8 preserve munge offset 2147483644 u32 set 1',
  'pedit ex munge ip src add 0.0.0.1 munge tcp dport add 1 munge eth dst add 00:00:00:00:00:01 munge offset 0 u16 add 1',
  'pedit ex munge eth src invert munge ip6 dst clear munge ip ttl decrement munge ip6 flow_lbl set 0xfffff pipe',
  'csum udp pipe',
  'nat ingress 192.0.2.77/20 198.51.100.1 continue',
  'skbmod set etype 0xffff',
  'ct commit nat src addr 192.0.2.1-192.0.2.9 pipe',
  'ct commit zone 65535 mark 0 label 00000000000000000000000000000001/000000000000000000000000000000ff',
  'ctinfo cpmark',
  'ctinfo dscp 0x3f',
  `${TUNNEL} id 4294967295 dst_port 65535 csum`,
  `${TUNNEL} geneve_opts 0102:80:${'ab'.repeat(124)}`,
  `${TUNNEL} vxlan_opts 4294967295`,
  `${TUNNEL} erspan_opts 2:0:1:63`,
  'mpls pop protocol mpls_uc',
  'mpls push label 1048575 bos 0',
  'sample rate 4294967295 group 4294967295 trunc 0',
  'simple sdata 0123456789012345678901234567890',
  'ife encode use mark 4294967295 use tcindex 65535',
  'ife encode allow prio type 0',
  'gate cycle-time 9000000000000001024ns cycle-time-ext 999999999999999ns sched-entry open 1000000000ns',
  'ife decode use prio 3 type 0xbeef',
  'gate base-time 9223372036854775807ns sched-entry open 4294967295ns -1 -1 sched-entry close 1000000000ns',
];

const FILTERS = [
  ...[1, 2, 3].map((k) => `prio 901 basic match 'cmp(u8 at 0 layer link eq ${k})' classid 1:${k}`),
  ...[2, 1].map((k) => `prio 902 handle ${k} flow map key dst addend -192.168.0.0 divisor 256`),
  'basic match \'(cmp(u16 at 0 layer 1 mask 0xff00 trans gt 0) or u32(u8 0x11 0x0f at nexthdr+2)) and not nbyte("a" at 0)\' classid 1:1',
  "basic match 'meta(priority eq 6) and meta(dev gt 1) and meta(sk_bind_if eq dev) and meta(vlan mask 0xfff eq 5)' classid 1:1",
  "basic match 'canid(sff 1 eff 2 sff 3:0x7)' classid 1:1",
  "basic match 'ipt(-m addrtype --src-type LOCAL)' classid 1:1",
  "handle 1 cgroup match 'meta(pkt_len gt 100)' action pass",
  'handle 5 flow hash keys nfct-src,sk-uid,vlan-tag,rxhash police mtu 1000',
  'route from 255 to 255 action drop',
  'route classid 1:1',
  'handle 0xffffffff/0 fw police pkts_rate 5 pkts_burst 9',
];

/** The kernel wants a table of times with a policer's rate, and does not list it. */
const POLICERS = [
  'police rate 1kbit burst 10k',
  'police rate 1kbit burst 10m',
  'police rate 8bit burst 4294967295',
  'police rate 1tbit burst 10k',
  'police rate 1kbit burst 512 mtu 2k peakrate 2kbit overhead 64 linklayer atm conform-exceed pass/pipe',
  'police rate 7mbit burst 1m mtu 2147483647',
  'police rate 1500gbit burst 100m mtu 1024 peakrate 2000gbit',
  'police rate 333mbit burst 12345 conform-exceed goto chain 42',
].map((words) => `basic action ${words}`);

/** These kinds list whether hardware has the filter among their flags, and refuse to be sent that. */
const OFFLOADABLE = [
  ...[1, 2, 3].map((k) => `prio 900 bpf bytecode ${program(k)} classid 1:${k}`),
  'protocol ip flower vxlan_opts 1/255 enc_key_id 1',
  'protocol ip flower erspan_opts 1:5:0:0 enc_key_id 1',
  'protocol ip flower gtp_opts 01:05/0f:00',
  'protocol mpls_mc flower mpls lse depth 1',
  'protocol ppp_ses flower ppp_proto mpls_uc mpls_label 5',
  'protocol ppp_ses flower ppp_proto 0xc021',
  'protocol ip flower num_of_vlans 1 ip_proto tcp dst_port 1',
  'protocol ip flower dst_ip 0.0.0.0/0 ip_proto 0',
  'protocol ip u32 match ip dst 192.0.2.1 classid 1:1',
];

/** What the kernel lists in another form than it takes, so that only a table can write it back. */
const NEED_TABLES = [
  ...POLICERS,
  ...OFFLOADABLE,
  'basic action mpls dec_ttl',
  'estimator 1sec 8sec basic action police avrate 2kbit',
];

/** What tc prints for each priority, without the numbers that the kernel picks. */
function shown() {
  const text = tcBatch(['filter show dev a0 ingress'], '-d').replace(/\b(index|police) (0x)?[0-9a-f]+\b/g, '$1');
  const byPriority = {};
  for (const part of text.split(/^(?=filter )/m).filter(Boolean)) {
    (byPriority[/pref (\d+)/.exec(part)[1]] ??= []).push(part.replace(/(fh|key ht) 8[0-9a-f]{2}\b/g, '$1 root'));
  }
  return byPriority;
}

const ACTION_KINDS = Object.keys(actionOptions);

/** Deletes every filter. Their actions go a little later, and until then hex would join them by its index. */
async function renew() {
  tcBatch(['qdisc del dev a0 clsact', 'qdisc add dev a0 clsact']);
  for (const kind of ACTION_KINDS) await waitFor(async () => (await client.ip.tc.action.list({ kind })).length === 0);
}

/** Gives the listing, and the words of each filter that was refused or came back otherwise. */
async function restore(lines, writeBack = (listed) => client.ip.tc.filter.addMany(listed)) {
  await renew();
  const priorityOf = (words, i) => /^prio (\d+)/.exec(words)?.[1] ?? i + 1;
  addFilters(
    'a0',
    lines.map((words, i) => `${words.startsWith('prio') ? '' : `prio ${i + 1}`} ${words}`),
  );
  const before = shown();
  const listed = JSON.parse(JSON.stringify(await client.ip.tc.filter.list(place)));
  await renew();
  const failures = await Promise.resolve(writeBack(listed)).then(
    () => [],
    (error) => error.failures ?? Promise.reject(error),
  );
  const after = shown();
  const faults = lines.flatMap((words, i) => {
    const priority = priorityOf(words, i);
    const refusal = failures.find(({ index }) => listed[index].priority === Number(priority))?.error.message;
    if (refusal !== undefined) return [{ words, refusal }];
    return isDeepStrictEqual(after[priority], before[priority])
      ? []
      : [{ words, before: before[priority], after: after[priority] }];
  });
  return { listed, faults };
}

/** Runs `body` as if these tables had no kinds. */
async function without(tables, body) {
  const saved = tables.map((table) => ({ ...table }));
  for (const table of tables) for (const kind of Object.keys(table)) delete table[kind];
  try {
    return await body();
  } finally {
    tables.forEach((table, i) => Object.assign(table, saved[i]));
  }
}

const asFilters = ACTIONS.map((words) => `basic action ${words}`);

beforeAll(() => {
  ipBatch(['link add a0 type dummy']);
  tcBatch(['qdisc add dev a0 clsact']);
  sh('modprobe -a act_meta_mark act_meta_skbprio act_meta_skbtcindex');
});

test('every filter and action is listed typed, and comes back unchanged', async () => {
  const { listed, faults } = await restore([...asFilters, ...FILTERS, ...NEED_TABLES, 'matchall action ife encode']);
  expect(faults).toEqual([]);
  expectNothingUnknown(listed);
});

test('policers of any rate and burst come back unchanged', async () => {
  const limits = fc.tuple(
    fc.constantFrom('kbit', 'mbit', 'gbit', 'pps'),
    fc.integer({ min: 10, max: 999 }),
    fc.integer({ min: 2000, max: 200000 }),
  );
  const lines = fc
    .sample(limits, 80)
    .map(([unit, rate, burst]) =>
      unit === 'pps'
        ? `basic action police pkts_rate ${rate}0 pkts_burst ${burst >> 4}`
        : `basic action police rate ${rate}${unit} burst ${burst}`,
    );
  expect((await restore(lines)).faults).toEqual([]);
});

test('with no table for any action, each comes back from its hex', async () => {
  const { listed, faults } = await without([actionOptions], () => restore(asFilters));
  expect(listed.flatMap(({ options }) => options.actions).filter(({ options }) => !options.unknown)).toEqual([]);
  expect(faults).toEqual([]);
});

test('with no table for any filter, each comes back from its hex', async () => {
  const { listed, faults } = await without([filterOptions], () => restore([...asFilters, ...FILTERS]));
  expect(listed.filter(({ options }) => !options.unknown)).toEqual([]);
  expect(faults).toEqual([]);
});

test('hex that only a table could write back is refused', async () => {
  const { faults } = await without([filterOptions], () => restore(NEED_TABLES));
  expect(faults.map(({ words, refusal }) => [words, typeof refusal])).toEqual(
    NEED_TABLES.map((words) => [words, 'string']),
  );
});

test('hex that version 0.1.0 listed writes back as what tc had set up', async () => {
  const saved = require('../../released/tc-filters-hex.json');
  const writeBack = () => client.ip.tc.filter.addMany(saved.map(({ listed }) => ({ ...listed, dev: 'a0' })));
  expect(
    (
      await restore(
        saved.map(({ words }) => words),
        writeBack,
      )
    ).faults,
  ).toEqual([]);
});
