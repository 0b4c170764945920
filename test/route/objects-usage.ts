// Compiled by objects-types.test.js, never run. Each expected error must occur, or the compiler reports its comment.
import type { Conntrack, RtnetlinkEvent, Rtnetlink } from 'nlkit';

/** The topics of version 0.1.0, which a program may switch over with no default. */
type Usual =
  | 'link'
  | 'addr'
  | 'nsid'
  | 'route'
  | 'nexthop'
  | 'rule'
  | 'neigh'
  | 'fdb'
  | 'bridgeVlan'
  | 'qdisc'
  | 'class'
  | 'filter';

export const topicOf = (event: RtnetlinkEvent): Usual => event.type;

export async function watching(ip: Rtnetlink): Promise<unknown> {
  for await (const event of ip.watch()) event.type satisfies Usual | 'overflow';
  for await (const event of ip.watch(['netconf', 'link'])) {
    if (event.type === 'netconf') return event.value.forwarding satisfies boolean | undefined;
    // @ts-expect-error: this watch has no such topic.
    if (event.type === 'mdb') break;
  }
  return undefined;
}

export async function listingsAreInput(ip: Rtnetlink, ct: Conntrack): Promise<void> {
  await ip.mdb.addMany(await ip.mdb.list({}, { names: true }));
  await ip.vni.addMany(await ip.vni.list({}, { details: true, bigint: true }));
  await ip.addrLabel.addMany(await ip.addrLabel.list());
  await ip.maddr.addMany(await ip.maddr.list());
  await ip.mroute.addMany(await ip.mroute.list());
  await ip.rule.addMany(await ip.rule.list({ family: 128 }));
  await ct.expectation.addMany(await ct.expectation.list());
  for (const options of await ip.bridgeVlan.global.list()) await ip.bridgeVlan.global.set(options);
  for (const settings of await ip.netconf.list()) await ip.netconf.get(settings);
  for (const bucket of await ip.nexthop.bucket.list()) await ip.nexthop.bucket.get(bucket);
  // @ts-expect-error: an entry needs its group.
  await ip.mdb.del({ dev: 'a0' });
}
