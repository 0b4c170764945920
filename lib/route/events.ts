import { eachElement } from '../codec/arrays';
import { during, outOfRange, unknownWord } from '../codec/errors';
import { messageType } from '../core/operation';
import type { Topic } from '../core/watch';
import { addressEvents } from './addr/addresses';
import { linkEvents } from './link/links';
import { neighbourEvents } from './neigh/neighbours';
import { routeEvents } from './route/routes';
import { ruleEvents } from './rule/rules';
import type { EventTable } from './verbs';

const tables = {
  link: linkEvents,
  addr: addressEvents,
  route: routeEvents,
  rule: ruleEvents,
  neigh: neighbourEvents,
};

/** A kind of object that can be watched. */
export type RtnetlinkTopic = keyof typeof tables;

/** An object was created or changed (`'new'`), or deleted (`'del'`). */
export type RtnetlinkEvent<T extends RtnetlinkTopic = RtnetlinkTopic> = {
  [K in T]: { type: K; action: 'new' | 'del'; value: (typeof tables)[K] extends EventTable<infer V> ? V : never };
}[T];

/** The subscription to these kinds of object, by default all. */
export function topicOf(types = Object.keys(tables) as readonly RtnetlinkTopic[]): Topic<RtnetlinkEvent> {
  const groups = new Set<number>();
  const byMessage = new Map<number, { type: RtnetlinkTopic; action: 'new' | 'del'; table: EventTable<unknown> }>();
  try {
    eachElement(types, (type) => {
      if (!Object.hasOwn(tables, type)) throw unknownWord('kind of object', type, Object.keys(tables));
      const table = tables[type];
      for (const group of table.groups) groups.add(group);
      byMessage.set(table.newType, { type, action: 'new', table }).set(table.delType, { type, action: 'del', table });
    });
    if (types.length === 0) throw outOfRange('at least one kind of object', types);
  } catch (error) {
    throw during('watch', error);
  }
  return {
    name: 'watch',
    groups: [...groups],
    event: {
      read(source, offset, length) {
        const entry = byMessage.get(messageType(source));
        const value = entry?.table.read.read(source, offset, length);
        if (entry === undefined || value === undefined) return undefined;
        return { type: entry.type, action: entry.action, value } as RtnetlinkEvent;
      },
    },
  };
}
