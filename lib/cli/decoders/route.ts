import { Attributes, flagSet, lowered, u32 } from '../../codec/internal';
import type { Decoder } from '../../core';
import {
  addr,
  addressEvents,
  classEvents,
  fdbEvents,
  filterEvents,
  IFF,
  ifinfomsg,
  IFLA,
  IFLA_INFO,
  link,
  listedNexthop,
  listedRoute,
  listedRule,
  neigh,
  neighbourEvents,
  neighbourTables,
  nexthop,
  nsidEvents,
  qdiscEvents,
  route,
  RTM,
  rule,
  VETH_INFO,
  vlanMessage,
} from '../../route/internal';
import { type Dialect, nameIn } from './dialect';

const linkFlags = flagSet(u32, lowered(IFF));

/** A link message with what only requests hold: which flags are to change, and a veth's peer. */
const linkRequest: Decoder<object> = {
  read(source, offset, length) {
    const { up, ...fields } = link.read(source, offset, length);
    if (length < ifinfomsg.size) return fields;
    const change = linkFlags.read(source, offset + ifinfomsg.offsetOf('change'), 4);
    const attributes = new Attributes(source.bytes.subarray(0, offset + length), offset + ifinfomsg.size);
    const data = attributes.get(IFLA.LINKINFO)?.nest().get(IFLA_INFO.DATA);
    const peer = (fields as { kind?: string }).kind === 'veth' ? data?.nest().get(VETH_INFO.PEER) : undefined;
    return {
      ...fields,
      ...(change.length > 0 && { change }),
      ...((up || change.includes('up')) && { up }),
      ...(peer && { data: undefined, peer: linkRequest.read(source, peer.offset, peer.length) }),
    };
  },
};

/** The decoders of each message, by its name without the verb. */
const OBJECTS: Record<string, readonly Decoder<unknown>[] | undefined> = {
  LINK: [link],
  LINKPROP: [link],
  ADDR: [addressEvents.read, addr],
  ROUTE: [listedRoute, route],
  NEIGH: [neighbourEvents.read, fdbEvents.read, neigh],
  NEIGHTBL: [neighbourTables.dump.reply!],
  RULE: [listedRule, rule],
  NEXTHOP: [listedNexthop, nexthop],
  NSID: [nsidEvents.read],
  VLAN: [vlanMessage],
  QDISC: [qdiscEvents.read],
  TCLASS: [classEvents.read],
  TFILTER: [filterEvents.read],
};

export const routeDialect: Dialect = ({ type }, isRequest) => {
  const name = nameIn(RTM, type, 'RTM_');
  if (name === undefined) return undefined;
  const object = name.slice('RTM_NEW'.length);
  return { name, decoders: isRequest && object.startsWith('LINK') ? [linkRequest] : OBJECTS[object] };
};
