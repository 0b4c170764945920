import { Client, type ClientOptions, type Watch, type WatchOptions } from '../core';
import { NETLINK } from '../socket';
import type { Addresses } from './addr/addresses';
import type { Fdb } from './bridge/fdb';
import type { BridgeVlans } from './bridge/vlans';
import type { RtnetlinkEvent, RtnetlinkTopic } from './events';
import type { Links } from './link/links';
import type { Neighbours } from './neigh/neighbours';
import type { NeighbourTables } from './neigh/tables';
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
  #tc: TrafficControl | undefined;

  constructor(options?: ClientOptions) {
    super('Rtnetlink', NETLINK.ROUTE, options);
  }

  /** Network devices, as `ip link`. */
  get link(): Links {
    return (this.#link ??= new (require('./link/links') as typeof import('./link/links')).Links(this.engine));
  }

  /** Addresses, as `ip address`. */
  get addr(): Addresses {
    return (this.#addr ??= new (require('./addr/addresses') as typeof import('./addr/addresses')).Addresses(
      this.engine,
    ));
  }

  /** The ids that this namespace has for others, as `ip netns list-id`. */
  get nsid(): NamespaceIds {
    return (this.#nsid ??= new (require('./netns/ids') as typeof import('./netns/ids')).NamespaceIds(this.engine));
  }

  /** Routes, as `ip route`. */
  get route(): Routes {
    return (this.#route ??= new (require('./route/routes') as typeof import('./route/routes')).Routes(this.engine));
  }

  /** Nexthop objects and groups, as `ip nexthop`. */
  get nexthop(): Nexthops {
    return (this.#nexthop ??= new (require('./nexthop/nexthops') as typeof import('./nexthop/nexthops')).Nexthops(
      this.engine,
    ));
  }

  /** Policy routing rules, as `ip rule`. */
  get rule(): Rules {
    return (this.#rule ??= new (require('./rule/rules') as typeof import('./rule/rules')).Rules(this.engine));
  }

  /** ARP and NDP entries, as `ip neighbour`. */
  get neigh(): Neighbours {
    return (this.#neigh ??= new (require('./neigh/neighbours') as typeof import('./neigh/neighbours')).Neighbours(
      this.engine,
    ));
  }

  /** The settings of the neighbour tables, as `ip ntable`. */
  get neighTable(): NeighbourTables {
    return (this.#neighTable ??= new (require('./neigh/tables') as typeof import('./neigh/tables')).NeighbourTables(
      this.engine,
    ));
  }

  /** Forwarding entries, as `bridge fdb`. */
  get fdb(): Fdb {
    return (this.#fdb ??= new (require('./bridge/fdb') as typeof import('./bridge/fdb')).Fdb(this.engine));
  }

  /** The VLANs of bridge ports, as `bridge vlan`. */
  get bridgeVlan(): BridgeVlans {
    return (this.#bridgeVlan ??= new (require('./bridge/vlans') as typeof import('./bridge/vlans')).BridgeVlans(
      this.engine,
    ));
  }

  /** Qdiscs, classes and filters. */
  get tc(): TrafficControl {
    return (this.#tc ??= new (loadTc().TrafficControl)(this.engine));
  }

  /** Changes to these kinds of object, by default all, from the moment that it returns. */
  watch<T extends RtnetlinkTopic = RtnetlinkTopic>(
    types?: readonly T[],
    options?: WatchOptions,
  ): Watch<RtnetlinkEvent<T>> {
    const { topicOf } = require('./events') as typeof import('./events');
    return this.engine.watch(topicOf(types), options) as Watch<RtnetlinkEvent<T>>;
  }
}
