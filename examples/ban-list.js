// Drops the packets of banned addresses. The kernel lifts each ban when its time is up.
// Usage: node ban-list.js [ban ADDRESS SECONDS | unban ADDRESS]
const { isIPv6 } = require('node:net');
const { Nftables } = require('nlkit');

const RULESET = `
  add table inet bans
  add set inet bans v4 { type ipv4_addr; flags timeout; }
  add set inet bans v6 { type ipv6_addr; flags timeout; }
  add chain inet bans input { type filter hook input priority filter - 10; }
  flush chain inet bans input
  add rule inet bans input ip saddr @v4 drop
  add rule inet bans input ip6 saddr @v6 drop`;

const setNamed = (name) => ({ family: 'inet', table: 'bans', name });

async function main(verb, address, seconds) {
  const fw = new Nftables();
  const set = setNamed(isIPv6(address) ? 'v6' : 'v4');
  const tx = fw.transaction();
  tx.apply(RULESET);
  if (verb !== undefined) {
    // Adding first lets the delete succeed whether or not the address was banned.
    tx.element.add(set, [address]);
    tx.element.del(set, [address]);
  }
  if (verb === 'ban') tx.element.add(set, [{ val: address, timeout: Number(seconds) }]);
  await tx.commit();

  for (const name of ['v4', 'v6']) {
    const bans = await fw.element.list(setNamed(name), { uniform: true });
    for (const { val, expires } of bans) console.log(`${val} for ${expires} s`);
  }
  await fw.close();
}

main(...process.argv.slice(2));
