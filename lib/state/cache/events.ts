// The events that a mirror listens to.
import { attr, messageFlags, messageType, s32, schema, type Source, struct, u8 } from '../../codec/internal';
import type { Topic } from '../../core';
import type { Address, Link, Neighbour, Nexthop, Route, Rule } from '../../route';
import { ifinfomsg, RTM, RTNLGRP, topicOf } from '../../route/internal';
import { AF } from '../../socket';
import { NETCONFA } from './constants';
import type { CacheKind } from './kinds';
import type { Notice } from './notice';

interface AnnouncedEvent {
  link: Link;
  addr: Address;
  route: Route;
  rule: Rule;
  neigh: Neighbour;
  nexthop: Nexthop;
}

export type Event =
  | { [K in keyof AnnouncedEvent]: Notice<AnnouncedEvent[K]> & { type: K } }[keyof AnnouncedEvent]
  /** A link changed, and the message is no whole link. */
  | { type: 'linkHint'; index: number }
  /** `ignore_routes_with_linkdown` was set, for one device or for all. */
  | { type: 'linkdownPolicy'; dev: number | undefined };

const netconf = schema(
  { dev: attr(NETCONFA.IFINDEX, s32), ignoresLinkdown: attr(NETCONFA.IGNORE_ROUTES_WITH_LINKDOWN, s32) },
  { header: struct({ family: u8 }), unknown: 'drop' },
);

function readNetconf(source: Source, offset: number, length: number): Event | undefined {
  const { dev, ignoresLinkdown } = netconf.read(source, offset, length);
  if (ignoresLinkdown === undefined) return undefined;
  return { type: 'linkdownPolicy', dev: dev === NETCONFA.IFINDEX_ALL ? undefined : dev };
}

export function mirrorTopic(held: readonly CacheKind[]): Topic<Event> {
  const routing = held.includes('route');
  const { groups, event } = topicOf([...held, ...(routing ? (['addr', 'nexthop'] as const) : [])]);
  return {
    name: 'NetworkCache',
    groups: [...(groups as number[]), ...(routing ? [RTNLGRP.IPV4_NETCONF, RTNLGRP.IPV6_NETCONF] : [])],
    event: {
      read(source, offset, length) {
        const type = messageType(source);
        if (type === RTM.NEWNETCONF) return readNetconf(source, offset, length);
        // A bridge announces its ports' settings and states in its own family alone.
        if (type === RTM.NEWLINK && length > 0 && source.bytes[offset] === AF.BRIDGE) {
          return { type: 'linkHint', index: ifinfomsg.read(source, offset, length).index };
        }
        const read = event.read(source, offset, length);
        // A wireless event has only the link's name.
        if (read?.type === 'link' && read.value.mtu === undefined) return { type: 'linkHint', index: read.value.index };
        return read && ({ ...read, flags: messageFlags(source) } as Event);
      },
    },
  };
}
