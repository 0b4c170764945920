import { Client, type ClientOptions, type Watch, type WatchOptions } from '../core';
import { NETLINK } from '../socket';
import type { Addresses } from './addr/addresses';
import type { AddressLabels } from './addrlabel/labels';
import type { Fdb } from './bridge/fdb';
import type { BridgeVlans } from './bridge/vlans';
import type { Vnis } from './bridge/vnis';
import type { RtnetlinkEvent, RtnetlinkOptionalTopic, RtnetlinkTopic } from './events';
import type { Links } from './link/links';
import type { MulticastAddresses } from './multicast/addresses';
import type { Mdb } from './multicast/mdb';
import type { MulticastRoutes } from './multicast/routes';
import type { Neighbours } from './neigh/neighbours';
import type { NeighbourTables } from './neigh/tables';
import type { Netconfs } from './netconf/netconf';
import type { NamespaceIds } from './netns/ids';
import type { Nexthops } from './nexthop/nexthops';
import type { Routes } from './route/routes';
import type { Rules } from './rule/rules';
import { loadTc } from './tc/lazy';
import type { TrafficControl } from './tc/tc';

/** What `ip` does: the network configuration of one namespace. */
export class Rtnetlink extends Client {
  // Each part loads its tables when it is first used, which keeps start-up short.
  #link: Links | undefined;
  #addr: Addresses | undefined;
  #nsid: NamespaceIds | undefined;
  #route: Routes | undefined;
  #nexthop: Nexthops | undefined;
  #rule: Rules | undefined;
  #neigh: Neighbours | undefined;
  #neighTable: NeighbourTables | undefined;
  #fdb: Fdb | undefined;
  #bridgeVlan: BridgeVlans | undefined;
  #mdb: Mdb | undefined;
  #vni: Vnis | undefined;
  #addrLabel: AddressLabels | undefined;
  #netconf: Netconfs | undefined;
  #maddr: MulticastAddresses | undefined;
  #mroute: MulticastRoutes | undefined;
  #tc: TrafficControl | undefined;

  constructor(options?: ClientOptions) {
    super('Rtnetlink', NETLINK.ROUTE, options);
  }

  /** Network devices, as `ip link`. */
  get link(): Links {
    if (this.#link) return this.#link;
    const { Links } = require('./link/links') as typeof import('./link/links');
    this.#link = new Links(this.engine);
    return this.#link;
  }

  /** Addresses, as `ip address`. */
  get addr(): Addresses {
    if (this.#addr) return this.#addr;
    const { Addresses } = require('./addr/addresses') as typeof import('./addr/addresses');
    this.#addr = new Addresses(this.engine);
    return this.#addr;
  }

  /** The ids that this namespace has for others, as `ip netns list-id`. */
  get nsid(): NamespaceIds {
    if (this.#nsid) return this.#nsid;
    const { NamespaceIds } = require('./netns/ids') as typeof import('./netns/ids');
    this.#nsid = new NamespaceIds(this.engine);
    return this.#nsid;
  }

  /** Routes, as `ip route`. */
  get route(): Routes {
    if (this.#route) return this.#route;
    const { Routes } = require('./route/routes') as typeof import('./route/routes');
    this.#route = new Routes(this.engine);
    return this.#route;
  }

  /** Nexthop objects and groups, as `ip nexthop`. */
  get nexthop(): Nexthops {
    if (this.#nexthop) return this.#nexthop;
    const { Nexthops } = require('./nexthop/nexthops') as typeof import('./nexthop/nexthops');
    this.#nexthop = new Nexthops(this.engine);
    return this.#nexthop;
  }

  /** Policy routing rules, as `ip rule`. */
  get rule(): Rules {
    if (this.#rule) return this.#rule;
    const { Rules } = require('./rule/rules') as typeof import('./rule/rules');
    this.#rule = new Rules(this.engine);
    return this.#rule;
  }

  /** ARP and NDP entries, as `ip neighbour`. */
  get neigh(): Neighbours {
    if (this.#neigh) return this.#neigh;
    const { Neighbours } = require('./neigh/neighbours') as typeof import('./neigh/neighbours');
    this.#neigh = new Neighbours(this.engine);
    return this.#neigh;
  }

  /** The settings of the neighbour tables, as `ip ntable`. */
  get neighTable(): NeighbourTables {
    if (this.#neighTable) return this.#neighTable;
    const { NeighbourTables } = require('./neigh/tables') as typeof import('./neigh/tables');
    this.#neighTable = new NeighbourTables(this.engine);
    return this.#neighTable;
  }

  /** Forwarding entries, as `bridge fdb`. */
  get fdb(): Fdb {
    if (this.#fdb) return this.#fdb;
    const { Fdb } = require('./bridge/fdb') as typeof import('./bridge/fdb');
    this.#fdb = new Fdb(this.engine);
    return this.#fdb;
  }

  /** The VLANs of bridge ports, as `bridge vlan`. */
  get bridgeVlan(): BridgeVlans {
    if (this.#bridgeVlan) return this.#bridgeVlan;
    const { BridgeVlans } = require('./bridge/vlans') as typeof import('./bridge/vlans');
    this.#bridgeVlan = new BridgeVlans(this.engine);
    return this.#bridgeVlan;
  }

  /** The multicast groups of bridges and VXLAN devices, as `bridge mdb`. */
  get mdb(): Mdb {
    if (this.#mdb) return this.#mdb;
    const { Mdb } = require('./multicast/mdb') as typeof import('./multicast/mdb');
    this.#mdb = new Mdb(this.engine);
    return this.#mdb;
  }

  /** The networks that VXLAN devices with `vniFilter` accept, as `bridge vni`. */
  get vni(): Vnis {
    if (this.#vni) return this.#vni;
    const { Vnis } = require('./bridge/vnis') as typeof import('./bridge/vnis');
    this.#vni = new Vnis(this.engine);
    return this.#vni;
  }

  /** The labels that steer the choice of an IPv6 source address, as `ip addrlabel`. */
  get addrLabel(): AddressLabels {
    if (this.#addrLabel) return this.#addrLabel;
    const { AddressLabels } = require('./addrlabel/labels') as typeof import('./addrlabel/labels');
    this.#addrLabel = new AddressLabels(this.engine);
    return this.#addrLabel;
  }

  /** The forwarding settings of each device and family, as `ip netconf`. */
  get netconf(): Netconfs {
    if (this.#netconf) return this.#netconf;
    const { Netconfs } = require('./netconf/netconf') as typeof import('./netconf/netconf');
    this.#netconf = new Netconfs(this.engine);
    return this.#netconf;
  }

  /** The multicast addresses that devices listen to, as `ip maddress`. */
  get maddr(): MulticastAddresses {
    if (this.#maddr) return this.#maddr;
    const { MulticastAddresses } = require('./multicast/addresses') as typeof import('./multicast/addresses');
    this.#maddr = new MulticastAddresses(this.engine);
    return this.#maddr;
  }

  /** Multicast routes, as `ip mroute`. */
  get mroute(): MulticastRoutes {
    if (this.#mroute) return this.#mroute;
    const { MulticastRoutes } = require('./multicast/routes') as typeof import('./multicast/routes');
    this.#mroute = new MulticastRoutes(this.engine);
    return this.#mroute;
  }

  /** Qdiscs, classes and filters. */
  get tc(): TrafficControl {
    this.#tc ??= new (loadTc().TrafficControl)(this.engine);
    return this.#tc;
  }

  /** Changes to these kinds of object, by default every {@link RtnetlinkTopic}, from the moment that it returns. */
  watch<T extends RtnetlinkTopic | RtnetlinkOptionalTopic = RtnetlinkTopic>(
    types?: readonly T[],
    options?: WatchOptions,
  ): Watch<RtnetlinkEvent<T>> {
    const { topicOf } = require('./events') as typeof import('./events');
    return this.engine.watch(topicOf(types), options) as Watch<RtnetlinkEvent<T>>;
  }
}
