'use strict';

// What an edit of a config does to the state in table inet nlkit.

const { applyNetwork, Nftables, planNetwork } = require('nlkit');
const { ip, nft, observedTransport, resetNamespace, sh } = require('../support');
const { addPhysicalLinks, applyInTurn, elements, lines, shownConfig } = require('./network');

beforeEach(addPhysicalLinks);
afterEach(resetNamespace);

const SETS = {
  'with time-outs': 'type ipv4_addr; flags timeout',
  'of ranges': 'type ipv4_addr; flags interval',
  'that is dynamic': 'type ipv4_addr; flags dynamic',
  'with declared elements': 'type ipv4_addr; timeout 1d; elements = { 192.0.2.1 }',
};
const ruleset = (set, rule = '') => `set banned { ${set}; }
  chain input { type filter hook input priority 0; ip saddr @banned drop; ${rule} }`;
const ban = () => nft('add element inet nlkit banned { 203.0.113.1 }');
const isBanned = () => nft('list set inet nlkit banned').includes('203.0.113.1');

test.each(Object.entries(SETS))('a set %s outlives edits of everything else, and a rollback', async (_, set) => {
  const interfaces = [{ name: 'eth0', nftables_zone: 'wan' }];
  await applyNetwork({ interfaces: [{ name: 'br9', kind: 'bridge' }], ruleset: ruleset(set, 'iif "br9" accept;') });
  ban();
  expect(lines(await planNetwork(await shownConfig()))).toEqual(
    set.includes('elements') ? ['set firewall table inet nlkit'] : [],
  );
  const last = { interfaces, ruleset: ruleset(set), port_forwards: [{ zone: 'wan', port: 80, to: '10.0.0.1' }] };
  await applyInTurn([{ interfaces, ruleset: ruleset(set) }, last]);
  const before = nft('list ruleset', '-s');
  await expect(applyNetwork({ ruleset: ruleset(set, 'drop;') }, { confirm: () => false })).rejects.toThrow(
    /were undone/,
  );
  expect([isBanned(), nft('list ruleset', '-s'), lines(await planNetwork(last))]).toEqual([true, before, []]);
});

test('a set outlives the coming and going of a rule that updates it', async () => {
  const set = `${SETS['with time-outs']}; size 100`;
  await applyNetwork({ ruleset: ruleset(set) });
  ban();
  for (const rule of ['tcp dport 23 add @banned { ip saddr };', '']) {
    await applyInTurn([{ ruleset: ruleset(set, rule) }]);
    expect([isBanned(), /dynamic/.test(nft('list ruleset'))]).toEqual([true, rule !== '']);
  }
});

test.each([
  ['its time-out', 'type ipv4_addr; timeout 1h', 'type ipv4_addr; timeout 2h', []],
  ['its elements', 'type ipv4_addr; elements = { 203.0.113.1 }', 'type ipv4_addr', []],
  ['its elements, which time out', SETS['with declared elements'], 'type ipv4_addr; timeout 1d', []],
])('a set starts afresh when %s changes', async (_, first, second, expected) => {
  await applyNetwork({ ruleset: ruleset(first) });
  ban();
  await applyInTurn([{ ruleset: ruleset(second) }]);
  expect(elements('banned')).toEqual(expected);
});

test('counters, quotas and the counters of elements go on counting', async () => {
  const config = (rule, size) => ({
    ruleset: `counter seen { }
      quota kept { 1 mbytes }
      quota changed { ${size} mbytes }
      set hosts { type ipv4_addr; counter; elements = { 127.0.0.1 }; }
      chain output {
        type filter hook output priority 0
        meta l4proto icmp counter name "seen" quota name "kept" quota name "changed" ip daddr @hosts
        ${rule}
      }`,
  });
  await applyNetwork(config('', 1));
  sh('ping -c 1 127.0.0.1');
  await applyInTurn([config('tcp dport 23 drop', 2)]);
  expect(nft('list ruleset').replace(/\s+/g, ' ')).toMatch(
    /seen { packets 2 .* kept { 1 mbytes used 168 bytes }.* changed { 2 mbytes }.* 127.0.0.1 counter packets 2 /,
  );
});

test('a verdict map keeps its elements, unless one jumps to a chain that goes', async () => {
  const config = (...chains) => ({
    ruleset: `${ruleset(SETS['with time-outs'])}
      map routes { type ipv4_addr : verdict; }
      ${chains.map((name) => `chain ${name} { }`).join('\n')}`,
  });
  await applyNetwork(config('a', 'b'));
  nft('add element inet nlkit routes { 10.0.0.1 : jump a }');
  ban();
  await applyInTurn([config('a')]);
  expect(nft('list map inet nlkit routes')).toContain('jump a');
  expect(lines(await applyInTurn([config('b')]))).toEqual(['set firewall table inet nlkit, which resets map routes']);
  expect(isBanned()).toBe(true);
});

test('a table that was made dormant is woken, with its bans', async () => {
  const config = { ruleset: ruleset(SETS['with time-outs']) };
  await applyNetwork(config);
  ban();
  nft('add table inet nlkit { flags dormant; }');
  await applyInTurn([config]);
  expect([isBanned(), /dormant/.test(nft('list ruleset'))]).toEqual([true, false]);
});

test.each(['with time-outs', 'of ranges'])('neither a plan nor an edit reads the bans of a set %s', async (kind) => {
  await applyNetwork({ ruleset: ruleset(SETS[kind]) });
  const fw = new Nftables();
  const bans = Array.from({ length: 5000 }, (_, i) => `10.${i >> 7}.${2 * (i & 127)}.1`);
  await fw.element.add({ family: 'inet', table: 'nlkit', name: 'banned' }, bans).finally(() => fw.close());
  let received = 0;
  const transport = observedTransport({ onData: (length) => (received += length) });
  await applyNetwork({ ruleset: ruleset(SETS[kind], 'counter;') }, { transport });
  expect(received).toBeLessThan(60_000);
});

describe('a device that the ruleset names and that is absent', () => {
  const config = { ruleset: 'chain input { type filter hook input priority 0; iif "wg0" tcp dport 22 drop; }' };

  test('is an error, unless the apply is partial', async () => {
    await expect(applyNetwork(config)).rejects.toThrow(/ruleset:1:\d+: .*ENODEV: no device 'wg0'/);
    expect((await applyInTurn([config], { partial: true })).waiting).toEqual(["ruleset: no device 'wg0'"]);
    await expect(planNetwork(config)).rejects.toMatchObject({ code: 'ENODEV' });
  });

  test('lets nothing through when it comes, until the next apply', async () => {
    await applyNetwork(config, { partial: true });
    sh(`ip netns add peer; ip link add wg0 up type veth peer name p0 netns peer; ip addr add 10.0.0.1/24 dev wg0
      ip -n peer addr add 10.0.0.2/24 dev p0; ip -n peer link set p0 up`);
    const answers = (seconds) =>
      sh(`ip netns exec peer ping -qc 1 -i 0.2 -w ${seconds} 10.0.0.1 || true`).includes(' 1 received');
    expect(answers(1)).toBe(false);
    await applyInTurn([config]);
    expect(answers(20)).toBe(true);
  });

  test('is left out of a hook, and joins it later', async () => {
    const hooked = { ruleset: 'chain in { type filter hook ingress device "wg0" priority 0; drop; }' };
    await applyInTurn([hooked], { partial: true });
    ip('link add wg0 type ifb');
    await applyInTurn([hooked], { partial: true });
    expect(nft('list ruleset')).toMatch(/hook ingress device.*wg0/);
  });
});
