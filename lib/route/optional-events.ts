// The topics that a watch has only if it names them. Their tables load when one is first asked for.
import { type BridgeVlanGlobal, globalEvents } from './bridge/vlan-global';
import type { Vni } from './bridge/vni-schema';
import { vniEvents } from './bridge/vnis';
import { mdbEvents, mdbRouterEvents } from './multicast/mdb';
import type { MdbEntry } from './multicast/mdb-schema';
import type { MulticastRoute } from './multicast/route-schema';
import type { MdbRouter } from './multicast/routers';
import { multicastRouteEvents } from './multicast/routes';
import { type Netconf, netconfEvents } from './netconf/netconf';
import { bucketEvents, type NexthopBucket } from './nexthop/buckets';
import { ruleEvents } from './rule/rules';
import { listedMulticastRule, type Rule } from './rule/schema';
import type { EventTable } from './verbs';

/** The objects that are watched only if their topics are named. */
export interface RtnetlinkOptionalObjects {
  /** The objects of `ip.netconf`. */
  netconf: Netconf;
  /** The objects of `ip.mdb`. */
  mdb: MdbEntry;
  /** The objects of `ip.mdb.router`, and the routers of single VLANs. */
  mdbRouter: MdbRouter;
  /** The objects of `ip.vni`. */
  vni: Vni;
  /** The objects of `ip.bridgeVlan.global`. */
  bridgeVlanGlobal: BridgeVlanGlobal;
  /** The objects of `ip.mroute`. */
  mroute: MulticastRoute;
  /** The objects of `ip.rule` in the families 128 and 129. */
  mrule: Rule;
  /** The objects of `ip.nexthop.bucket`. */
  nexthopBucket: NexthopBucket;
}

export const optionalTables: { [K in keyof RtnetlinkOptionalObjects]: EventTable<RtnetlinkOptionalObjects[K]> } = {
  netconf: netconfEvents,
  mdb: mdbEvents,
  mdbRouter: mdbRouterEvents,
  vni: vniEvents,
  bridgeVlanGlobal: globalEvents,
  mroute: multicastRouteEvents,
  mrule: { ...ruleEvents, read: listedMulticastRule },
  nexthopBucket: bucketEvents,
};
