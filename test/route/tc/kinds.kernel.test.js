'use strict';

const { compareClasses, compareFilters, compareQdiscs, of } = require('./compare');

describe('qdiscs agree with tc', () => {
  const [pfifo, bfifo, tbf, htb] = ['pfifo', 'bfifo', 'tbf', 'htb'].map(of);
  compareQdiscs([
    pfifo('', undefined, { limit: 1000 }),
    pfifo('limit 0', { limit: 0 }),
    pfifo('limit 77', { limit: 77 }),
    of('pfifo_head_drop')('limit 5', { limit: 5 }),
    bfifo('limit 32kb', { limit: '32kb' }, { limit: 32768 }),
    of('pfifo_fast')('', undefined, { bands: 3, priomap: [1, 2, 2, 2, 1, 2, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1] }),
    of('mq')(''),
    of('ingress')(''),
    of('clsact')(''),
    ['ingress_block 7 egress_block 8 clsact', { kind: 'clsact', ingressBlock: 7, egressBlock: 8 }],
    htb('', undefined, { r2q: 10, default: 0, directQlen: 1000, directPackets: 0 }),
    htb(
      'default 1f r2q 5 direct_qlen 9',
      { default: '1f', r2q: 5, directQlen: 9 },
      { default: 31, r2q: 5, directQlen: 9 },
    ),
    tbf('rate 1mbit burst 32kb limit 9000', { rate: 125000, burst: 32768, limit: 9000 }),
    tbf(
      'rate 10mbit burst 10kb latency 50ms',
      { rate: '10mbit', burst: '10kb', latency: '50ms' },
      { rate: 1250000, burst: 10240, limit: 72740 },
    ),
    tbf('rate 3mbit burst 1514 limit 3000', { rate: 375000, burst: 1514, limit: 3000 }),
    tbf('rate 40gbit burst 1mb limit 1mb', { rate: 5e9, burst: 2 ** 20, limit: 2 ** 20 }),
    tbf(
      'rate 1mbit burst 32kb peakrate 2mbit mtu 1600 latency 10ms',
      { rate: '1mbit', burst: '32kb', peakRate: '2mbit', minBurst: 1600, latency: 10000 },
      { peakRate: 250000, minBurst: 1600, limit: 4100 },
    ),
    tbf('rate 1mbit burst 3000 limit 9000 overhead 24 mpu 64', {
      rate: 125000,
      burst: 3000,
      limit: 9000,
      overhead: 24,
      mpu: 64,
    }),
    tbf('rate 1mbit burst 4800 limit 9000 linklayer atm', { rate: 125000, burst: 4800, limit: 9000, linklayer: 'atm' }),
    ['stab overhead -4 pfifo', { kind: 'pfifo', sizeTable: { overhead: -4 } }],
    [
      'stab linklayer atm overhead 10 mpu 64 pfifo',
      { kind: 'pfifo', sizeTable: { linklayer: 'atm', overhead: 10, mpu: 64 } },
    ],
    ['stab mpu 64 mtu 9000 tsize 128 pfifo', { kind: 'pfifo', sizeTable: { mpu: 64, mtu: 9000, tsize: 128 } }],
  ]);
});

describe('htb classes agree with tc', () => {
  const htb = of('htb');
  compareClasses('htb', [
    htb(
      'rate 10mbit',
      { rate: '10mbit' },
      { rate: 1250000, ceil: 1250000, burst: 1600, cburst: 1600, quantum: 125000, prio: 0 },
    ),
    htb('rate 3mbit', { rate: '3mbit' }, { rate: 375000, burst: 1600 }),
    htb('rate 8kbit mtu 9000', { rate: '8kbit', mtu: 9000 }, { rate: 1000, burst: 9000 }),
    htb('rate 1mbit ceil 2mbit burst 15k cburst 20k quantum 3000 prio 7', {
      ...{ rate: 125000, ceil: 250000, burst: 15360, cburst: 20480, quantum: 3000, prio: 7 },
    }),
    htb('rate 1mbit overhead 24 mpu 64 linklayer atm', { rate: 125000, overhead: 24, mpu: 64, linklayer: 'atm' }),
    htb('rate 40gbit ceil 80gbit burst 1000000 cburst 2000000', { rate: 5e9, ceil: 1e10, burst: 1e6, cburst: 2e6 }),
  ]);
});

describe('filters agree with tc', () => {
  const u32 = (words, protocol, options, read = options) => [
    `protocol ${protocol} u32 ${words}`,
    { kind: 'u32', protocol, options },
    { kind: 'u32', protocol, options: read },
  ];
  const key = (value, mask, offset, offsetMask = 0) => ({ value, mask, offset, offsetMask });
  const ALL = [key(0, 0, 0)];
  const mirred = (words, options, control) =>
    u32(
      `match u32 0 0 action mirred ${words}`,
      'all',
      { keys: ALL, actions: [{ kind: 'mirred', options: { ...options, dev: 'lo' } }] },
      { actions: [{ kind: 'mirred', options: { ...options, dev: 1, control, shared: false } }] },
    );
  const bytecode = '4,40 0 0 12,21 0 1 2048,6 0 0 4294967295,6 0 0 0';
  compareFilters([
    u32(
      'match ip dst 192.0.2.0/24 flowid 1:10',
      'ip',
      { match: { dst: '192.0.2.0/24' }, classid: '1:10' },
      { keys: [key(0xc0000200, 0xffffff00, 16)], classid: '1:10', terminal: true },
    ),
    u32(
      'match ip src 192.0.2.1 match ip protocol 6 0xff match ip sport 1 0xffff match ip dport 443 0xffff match ip tos 16 0xff',
      'ip',
      { match: { src: '192.0.2.1', protocol: 'tcp', srcPort: 1, dstPort: 443, tos: 16 } },
      {
        keys: [
          key(0xc0000201, 0xffffffff, 12),
          key(0x60000, 0xff0000, 8),
          key(0x101bb, 0xffffffff, 20),
          key(0x100000, 0xff0000, 0),
        ],
      },
    ),
    u32(
      'match ip icmp_type 8 0xff match ip icmp_code 1 0xff',
      'ip',
      { match: { icmpType: 8, icmpCode: 1 } },
      { terminal: false },
    ),
    u32(
      'match ip6 dst 2001:db8:1::/48 match ip6 protocol 17 0xff match ip6 dport 53 0xffff',
      'ipv6',
      { match: { dst: '2001:db8:1::/48', protocol: 'udp', dstPort: 53 } },
      {
        keys: [
          key(0x20010db8, 0xffffffff, 24),
          key(0x10000, 0xffff0000, 28),
          key(0x1100, 0xff00, 4),
          key(53, 0xffff, 40),
        ],
      },
    ),
    u32(
      'match ether dst 02:00:00:00:00:01',
      'all',
      { match: { dstMac: '02:00:00:00:00:01' } },
      { keys: [key(0x200, 0xffff, -16), key(1, 0xffffffff, -12)] },
    ),
    u32(
      'match tcp dst 80 0xffff classid 1:2 skip_hw indev lo',
      'ip',
      { keys: [key(80, 0xffff, 0, -1)], classid: '1:2', flags: ['skip_hw'], indev: 'lo' },
      { flags: ['skip_hw', 'not_in_hw'], indev: 'lo' },
    ),
    mirred('egress redirect dev lo', { action: 'egress-redirect' }, 'stolen'),
    mirred('egress mirror dev lo', { action: 'egress-mirror' }, 'pipe'),
    mirred('ingress redirect dev lo', { action: 'ingress-redirect' }, 'stolen'),
    mirred('ingress mirror dev lo drop', { action: 'ingress-mirror', control: 'drop' }, 'drop'),
    [`bpf bytecode '${bytecode}' classid 1:3`, { kind: 'bpf', options: { bytecode, classid: '1:3' } }],
    [`chain 5 bpf da bytecode '${bytecode}'`, { kind: 'bpf', chain: 5, options: { bytecode, directAction: true } }],
  ]);
});
