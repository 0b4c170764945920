import { Client } from '../core/client';
import type { ClientOptions, WatchOptions } from '../core/options';
import { type Watch, watch } from '../core/watch';
import { NETLINK } from '../socket/constants';
import { Addresses } from './addr/addresses';
import { Fdb } from './bridge/fdb';
import { BridgeVlans } from './bridge/vlans';
import { type RtnetlinkEvent, type RtnetlinkTopic, topicOf } from './events';
import { Links } from './link/links';
import { Neighbours } from './neigh/neighbours';
import { NeighbourTables } from './neigh/tables';
import { Nexthops } from './nexthop/nexthops';
import { NamespaceIds } from './netns/ids';
import { Routes } from './route/routes';
import { Rules } from './rule/rules';
import { loadTc } from './tc/lazy';
import type { TrafficControl } from './tc/tc';

/** What `ip` does: the network configuration of one namespace. */
export class Rtnetlink extends Client {
  readonly link = new Links(this.engine);
  readonly addr = new Addresses(this.engine);
  readonly nsid = new NamespaceIds(this.engine);
  readonly route = new Routes(this.engine);
  readonly nexthop = new Nexthops(this.engine);
  readonly rule = new Rules(this.engine);
  readonly neigh = new Neighbours(this.engine);
  readonly neighTable = new NeighbourTables(this.engine);
  readonly fdb = new Fdb(this.engine);
  readonly bridgeVlan = new BridgeVlans(this.engine);
  #tc: TrafficControl | undefined;

  constructor(options?: ClientOptions) {
    super('Rtnetlink', NETLINK.ROUTE, options);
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
    return watch(this.engine, topicOf(types), options) as Watch<RtnetlinkEvent<T>>;
  }
}
