// Drops and logs connections to ports that nobody should try, and bans an address after three tries within a minute.
// The kernel lifts each ban after an hour. A source address can be forged, so accept your own networks before the bans.
// Usage: node ban-service.js PORT...
const { Nflog, Nftables, nft } = require('nlkit');

const GROUP = 5;
const TRIES = 3;
const WINDOW_MS = 60_000;
const BAN_SECONDS = 3600;

// The limit bounds this program's work and memory in a flood. Packets above it are still dropped.
const ruleset = (ports) => nft`
  add table inet guard
  add set inet guard v4 { type ipv4_addr; flags timeout; }
  add set inet guard v6 { type ipv6_addr; flags timeout; }
  add chain inet guard input { type filter hook input priority filter - 10; }
  flush chain inet guard input
  add rule inet guard input iif lo accept
  add rule inet guard input ip saddr @v4 drop
  add rule inet guard input ip6 saddr @v6 drop
  add rule inet guard input tcp dport ${ports} limit rate 500/second burst 500 packets log group ${GROUP}
  add rule inet guard input tcp dport ${ports} drop`;

async function main(ports) {
  const fw = new Nftables();
  const dropped = new Nflog().watch({ group: GROUP, snaplen: 128 });
  await dropped.ready;
  await fw.apply(ruleset(ports));
  console.log(`guarding ports ${ports.join(', ')}`);

  const tries = new Map();
  setInterval(() => tries.clear(), WINDOW_MS);
  for await (const event of dropped) {
    if (event.type === 'overflow') continue; // Whoever was missed will try again.
    const { family, src, dport } = event.value.packet;
    tries.set(src, (tries.get(src) ?? 0) + 1);
    if (tries.get(src) !== TRIES) continue;
    const set = { family: 'inet', table: 'guard', name: family === 'inet6' ? 'v6' : 'v4' };
    await fw.element.add(set, [{ val: src, timeout: BAN_SECONDS }]);
    console.log(`banned ${src}, last seen at port ${dport}`);
  }
}

if (process.argv.length > 2) main(process.argv.slice(2).map(Number));
else throw new Error('usage: node ban-service.js PORT...');
