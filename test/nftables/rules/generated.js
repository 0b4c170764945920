'use strict';

// Every field in every form of match.

const { internal } = require('../../support/internal');
const { HEADERS, OPTIONS } = internal('nftables/vocabulary/headers');
const { CT, META } = internal('nftables/vocabulary/keys');

const SAMPLES = {
  day: [1, 3, 6],
  ipv4_addr: ['192.0.2.1', '192.0.2.77', '198.51.100.3'],
  ipv6_addr: ['2001:db8::1', '2001:db8::77', 'fe80::3'],
  ether_addr: ['00:01:02:03:04:05', '02:00:00:00:00:01', '0a:00:00:00:00:00'],
};

function forms(left, { type, bits }, isOption) {
  if (['string', 'date', 'hour', 'label', 'duration'].includes(type.notation)) return [];
  const [a, b, c] = SAMPLES[type.name] ?? (bits < 4 ? [0, 1, 2 ** bits - 1] : bits <= 8 ? [1, 6, 13] : [22, 45, 1000]);
  const rights = [
    a,
    `!= ${b}`,
    `< ${b}`,
    `>= ${b}`,
    `${a}-${b}`,
    `!= ${a}-${b}`,
    `{ ${a}, ${c} }`,
    `!= { ${a}, ${c} }`,
  ];
  // nft 1.0.6 cannot list an option under a mask, which a bit field is too.
  if (!isOption || bits % 8 === 0) rights.push(`vmap { ${a} : accept, ${b} : drop }`);
  // nft 1.0.6 misprints a range that ends at the top of a bit field, and lists a masked one as raw bytes.
  // It crashes on a range of flags in a set.
  if (bits >= 4 && type.notation !== 'flags') rights.push(`{ ${a}-${b}, ${c} }`);
  if (bits % 8 === 0 && !isOption) rights.push(`& ${b} == ${b}`);
  return rights.map((right) => `${left} ${right}`);
}

const FAMILIES = {
  ether: ['bridge', 'inet'],
  vlan: ['bridge', 'netdev'],
  arp: ['arp', 'netdev'],
  ip: ['ip', 'bridge'],
  ip6: ['ip6', 'inet'],
  icmp: ['ip', 'inet'],
  icmpv6: ['ip6', 'netdev'],
};

/** The fields that nft 1.0.6 lacks. The recordings of nft 1.1.6 have all but the first. */
const UNKNOWN_TO_NFT = /csumcov|^(gre|vxlan|geneve) |^icmpv6 [td]addr/;

const rules = [];
const add = (families, left, shape, isOption = false) => {
  for (const family of families) for (const text of forms(left, shape, isOption)) rules.push({ family, text });
};

for (const { name, fields } of Object.values(HEADERS)) {
  for (const field of fields.values()) {
    const spelled = field.name.replace('parameter-', 'param-');
    if (!UNKNOWN_TO_NFT.test(`${name} ${field.name}`))
      add(FAMILIES[name] ?? ['inet'], `${name} ${spelled}`, field.shape);
  }
}
for (const [kind, layouts] of Object.entries(OPTIONS)) {
  for (const { name, fields } of Object.values(layouts)) {
    for (const field of fields.values()) {
      const common = kind === 'sctp chunk' && name !== 'data' && field.index < 3;
      if (common || field.name === 'kind' || field.name.startsWith('sid')) continue;
      add(['inet'], `${kind === 'exthdr' ? '' : `${kind} `}${name} ${field.name}`, field.shape, true);
    }
  }
}
for (const { name, shape } of META.byId.values()) {
  if (!/^(broute|ibr|obr|nftrace|ipsec|sdif|secmark)/.test(name)) add(['inet'], `meta ${name}`, shape);
}
for (const { name, shape } of CT.byId.values()) {
  if (!/^(event|secmark|[sd]addr|proto-)/.test(name))
    add(['inet'], `ct ${name.endsWith('addr') ? 'original ' : ''}${name}`, shape);
}

module.exports = rules;
