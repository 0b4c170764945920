import { checked, eachElement, messageType, outOfRange, unknownWord } from '../codec/internal';
import type { Topic } from '../core';
import { addressEvents } from './addr/addresses';
import { fdbEvents } from './bridge/fdb';
import { bridgeVlanEvents } from './bridge/vlans';
import { linkEvents } from './link/links';
import { neighbourEvents } from './neigh/neighbours';
import { nsidEvents } from './netns/ids';
import { nexthopEvents } from './nexthop/nexthops';
import { routeEvents } from './route/routes';
import { ruleEvents } from './rule/rules';
import { classEvents, filterEvents, qdiscEvents } from './tc/lazy';
import type { EventTable } from './verbs';

const tables = {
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

/** A kind of object that can be watched. */
export type RtnetlinkTopic = keyof typeof tables;

/** An object was created or changed (`'new'`), or deleted (`'del'`). */
export type RtnetlinkEvent<T extends RtnetlinkTopic = RtnetlinkTopic> = {
  [K in T]: { type: K; action: 'new' | 'del'; value: (typeof tables)[K] extends EventTable<infer V> ? V : never };
}[T];

interface Announcement {
  type: RtnetlinkTopic;
  action: 'new' | 'del';
  table: EventTable<unknown>;
}

/** The subscription to these kinds of object, by default all that the kernel has. */
export function topicOf(given?: readonly RtnetlinkTopic[]): Topic<RtnetlinkEvent> {
  const types = given === undefined ? (Object.keys(tables) as RtnetlinkTopic[]) : given;
  const groups = new Set<number>();
  // Neighbours and forwarding entries share their message types.
  const byMessage = new Map<number, Announcement[]>();
  const expect = (message: number, entry: Announcement): unknown =>
    byMessage.set(message, [...(byMessage.get(message) ?? []), entry]);
  checked('watch', () => {
    eachElement(types, (type) => {
      if (!Object.hasOwn(tables, type)) throw unknownWord('kind of object', type, Object.keys(tables));
      const table = tables[type];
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
          if (value !== undefined) return { type, action, value } as RtnetlinkEvent;
        }
        return undefined;
      },
    },
  };
}
