import { checked, eachElement, messageType, outOfRange, unknownWord } from '../codec/internal';
import type { Topic } from '../core';
import { addressEvents } from './addr/addresses';
import type { Address } from './addr/schema';
import { fdbEvents } from './bridge/fdb';
import type { FdbEntry } from './bridge/fdb-schema';
import type { BridgeVlan } from './bridge/vlan-schema';
import { bridgeVlanEvents } from './bridge/vlans';
import { linkEvents } from './link/links';
import type { Link } from './link/types';
import { neighbourEvents } from './neigh/neighbours';
import type { Neighbour } from './neigh/schema';
import { type NamespaceId, nsidEvents } from './netns/ids';
import { nexthopEvents } from './nexthop/nexthops';
import type { Nexthop } from './nexthop/schema';
import type { RtnetlinkOptionalObjects } from './optional-events';
import { routeEvents } from './route/routes';
import type { Route } from './route/schema';
import { ruleEvents } from './rule/rules';
import type { Rule } from './rule/schema';
import type { TcFilter } from './tc/filters/schema';
import { classEvents, filterEvents, qdiscEvents } from './tc/lazy';
import type { Qdisc, TcClass } from './tc/schema';
import type { EventTable } from './verbs';

/** The objects that can be watched, by their topics. */
export interface RtnetlinkObjects {
  /** The objects of `ip.link`. */
  link: Link;
  /** The objects of `ip.addr`. */
  addr: Address;
  /** The objects of `ip.nsid`. */
  nsid: NamespaceId;
  /** The objects of `ip.route`. */
  route: Route;
  /** The objects of `ip.nexthop`. */
  nexthop: Nexthop;
  /** The objects of `ip.rule`. */
  rule: Rule;
  /** The objects of `ip.neigh`. */
  neigh: Neighbour;
  /** The objects of `ip.fdb`. */
  fdb: FdbEntry;
  /** The objects of `ip.bridgeVlan`. */
  bridgeVlan: BridgeVlan;
  /** The objects of `ip.tc.qdisc`. */
  qdisc: Qdisc;
  /** The objects of `ip.tc.class`. */
  class: TcClass;
  /** The objects of `ip.tc.filter`. */
  filter: TcFilter;
}

const tables: { [K in RtnetlinkTopic]: EventTable<RtnetlinkObjects[K]> } = {
  link: linkEvents,
  addr: addressEvents,
  nsid: nsidEvents,
  route: routeEvents,
  nexthop: nexthopEvents,
  rule: ruleEvents,
  neigh: neighbourEvents,
  fdb: fdbEvents,
  bridgeVlan: bridgeVlanEvents,
  qdisc: qdiscEvents,
  class: classEvents,
  filter: filterEvents,
};

/** A kind of object that can be watched, and that a watch of everything includes. */
export type RtnetlinkTopic = keyof RtnetlinkObjects;

/** A kind of object that is watched only if it is named. */
export type RtnetlinkOptionalTopic = keyof RtnetlinkOptionalObjects;

type AnyTopic = RtnetlinkTopic | RtnetlinkOptionalTopic;

/** An object was created or changed (`'new'`), or deleted (`'del'`). */
export type RtnetlinkEvent<T extends RtnetlinkTopic | RtnetlinkOptionalTopic = RtnetlinkTopic> = {
  [K in T]: {
    /** What kind of object it is. */
    type: K;
    /** `'new'` also stands for a change. */
    action: 'new' | 'del';
    /** The object as it is now, or as it was when it was deleted. */
    value: (RtnetlinkObjects & RtnetlinkOptionalObjects)[K];
  };
}[T];

interface Announcement {
  type: AnyTopic;
  action: 'new' | 'del';
  table: EventTable<unknown>;
}

function tableOf(type: AnyTopic): EventTable<unknown> {
  if (Object.hasOwn(tables, type)) return tables[type as RtnetlinkTopic];
  const { optionalTables } = require('./optional-events') as typeof import('./optional-events');
  if (Object.hasOwn(optionalTables, type)) return optionalTables[type as RtnetlinkOptionalTopic];
  throw unknownWord('kind of object', type, Object.keys({ ...tables, ...optionalTables }));
}

/** The subscription to these kinds of object, by default each `RtnetlinkTopic` that the kernel has. */
export function topicOf<T extends AnyTopic = RtnetlinkTopic>(given?: readonly T[]): Topic<RtnetlinkEvent<T>> {
  const types: readonly AnyTopic[] = given === undefined ? (Object.keys(tables) as RtnetlinkTopic[]) : given;
  const groups = new Set<number>();
  // Neighbours and forwarding entries share their message types.
  const byMessage = new Map<number, Announcement[]>();
  const expect = (message: number, entry: Announcement): unknown =>
    byMessage.set(message, [...(byMessage.get(message) ?? []), entry]);
  checked('watch', () => {
    eachElement(types, (type) => {
      const table = tableOf(type);
      for (const group of table.groups) groups.add(group);
      expect(table.newType, { type, action: 'new', table });
      expect(table.delType, { type, action: 'del', table });
    });
    if (types.length === 0) throw outOfRange('at least one kind of object', types);
  });
  return {
    name: 'watch',
    groups: given === undefined ? [] : [...groups],
    optionalGroups: given === undefined ? [...groups] : [],
    event: {
      read(source, offset, length) {
        for (const { type, action, table } of byMessage.get(messageType(source)) ?? []) {
          const value = table.read.read(source, offset, length);
          if (value !== undefined) return { type, action, value } as RtnetlinkEvent<T>;
        }
        return undefined;
      },
    },
  };
}
