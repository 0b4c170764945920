export type { Addresses, AddressFilter } from './addr/addresses';
export type { Address, AddressInput } from './addr/schema';
export type { Fdb, FdbEntry, FdbFilter, FdbInput, FdbKey } from './bridge/fdb';
export type { BridgeVlan, BridgeVlanInput } from './bridge/vlan-schema';
export type { BridgeVlanFilter, BridgeVlans } from './bridge/vlans';
export type { RtnetlinkEvent, RtnetlinkTopic } from './events';
export type { LinkCounters, LinkStatistics } from './link/counters';
export {
  type BuiltInLinkKinds,
  type BuiltInPortKinds,
  type KnownLinkKinds,
  type LinkKinds,
  type LinkPortKinds,
  registerLinkKind,
  type ReplaceableLinkKinds,
} from './link/kinds';
export type { Links, LinkWithAddresses } from './link/links';
export type { Link, LinkFields, LinkFilter, LinkInput, LinkKey } from './link/types';
export type { NamespaceId, NamespaceIds } from './netns/ids';
export { netns } from './netns/named';
export type { NeighbourFilter, Neighbours } from './neigh/neighbours';
export type { Neighbour, NeighbourInput } from './neigh/schema';
export type { NeighbourTable, NeighbourTableFilter, NeighbourTableInput, NeighbourTables } from './neigh/tables';
export type { NexthopFilter, NexthopKey, Nexthops } from './nexthop/nexthops';
export type { Nexthop, NexthopInput, NexthopMember } from './nexthop/schema';
export type { RouteEncap, RouteEncapInput } from './route/encap';
export type { RouteLookup, RouteQuery } from './route/lookup';
export type { RouteMetrics } from './route/metrics';
export type { RouteNexthop } from './route/nexthops';
export type { RouteFilter, Routes } from './route/routes';
export type { Route, RouteInput } from './route/schema';
export { Rtnetlink } from './rtnetlink';
export type { RuleFilter, Rules } from './rule/rules';
export type { Rule, RuleInput, RuleRange } from './rule/schema';
export { sysctl, type SysctlName, type SysctlOptions, type SysctlValue } from './sysctl';
export type { TcAction, TcActionInput } from './tc/actions/actions';
export type { TcActionKinds } from './tc/actions/actions';
export type { TcSharedAction, TcSharedActionInput, TcSharedActionInputOf } from './tc/actions/message';
export type { TcActionKey } from './tc/actions/requests';
export type { TcActionChanges, TcActionFilter, TcActions } from './tc/actions/shared-actions';
export type { TcChain, TcChainFilter, TcChainInput, TcChainKey, TcChains } from './tc/filters/chains';
export type { TcControl } from './tc/actions/common';
export type { TcClassChanges, TcClasses, TcClassFilter, TcClassKey } from './tc/classes/classes';
export type { TcFilterChanges, TcFilterFilter, TcFilters } from './tc/filters/filters';
export type { TcFilterKey } from './tc/filters/requests';
export type { TcFilter, TcFilterInput } from './tc/filters/schema';
export type { QdiscChanges, QdiscFilter, QdiscKey, Qdiscs } from './tc/qdiscs/qdiscs';
export type { Qdisc, QdiscInput, TcClass, TcClassInput } from './tc/schema';
export type { TcStats } from './tc/stats';
export type { TrafficControl } from './tc/tc';
export type { TcProbability, TcRate, TcSize, TcTime } from './tc/units';
export type { KindName, SettingsOfKind } from './kinds';
export type {
  LinkCommon,
  LinkCommonInput,
  LinkInputOf,
  LinkKindInput,
  LinkPortInput,
  ListedLinkData,
} from './link/types';
export type { RtnetlinkObjects } from './events';
export type { QdiscFields, QdiscInputOf, QdiscKinds, TcClassFields, TcClassInputOf, TcClassKinds } from './tc/schema';
export type { TcFilterFields, TcFilterInputOf, TcFilterKinds } from './tc/filters/schema';
export type { WithOptionChanges } from './tc/message';
export type { WithRemovableSizeTable } from './tc/qdiscs/qdiscs';
export type { DefaultPath } from './route/defaults';
export type { TcFilterPlace } from './tc/filters/places';
export type {
  AddressLabel,
  AddressLabelFilter,
  AddressLabelInput,
  AddressLabelKey,
  AddressLabels,
} from './addrlabel/labels';
export type {
  BridgeVlanGlobal,
  BridgeVlanGlobalFilter,
  BridgeVlanGlobalInput,
  BridgeVlanGlobals,
} from './bridge/vlan-global';
export type { Vni, VniInput } from './bridge/vni-schema';
export type { VniFilter, Vnis } from './bridge/vnis';
export type { RtnetlinkOptionalTopic } from './events';
export type {
  MulticastAddress,
  MulticastAddresses,
  MulticastAddressFilter,
  MulticastAddressInput,
} from './multicast/addresses';
export type { Mdb, MdbFilter } from './multicast/mdb';
export type { MdbEntry, MdbInput } from './multicast/mdb-schema';
export type { MulticastRoute, MulticastRouteInput, MulticastRouteKey } from './multicast/route-schema';
export type { MdbRouter, MdbRouterFilter } from './multicast/routers';
export type { MulticastRouteFilter, MulticastRoutes } from './multicast/routes';
export type { Netconf, NetconfFilter, NetconfKey, Netconfs } from './netconf/netconf';
export type { NexthopBucket, NexthopBucketFilter, NexthopBucketKey, NexthopBuckets } from './nexthop/buckets';
export type { RtnetlinkOptionalObjects } from './optional-events';
