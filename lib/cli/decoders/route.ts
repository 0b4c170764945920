import { Attributes, flagSet, lowered, u32 } from '../../codec/internal';
import type { Decoder } from '../../core';
import {
  actionEvents,
  addr,
  addressEvents,
  addressLabel,
  bucket,
  chainEvents,
  classEvents,
  fdbEvents,
  filterEvents,
  globalMessage,
  groupMessage,
  IFF,
  ifinfomsg,
  IFLA,
  IFLA_INFO,
  link,
  listedMulticastRoute,
  listedMulticastRule,
  listedNexthop,
  listedRoute,
  listedRule,
  mdbMessage,
  mdbRequest,
  neigh,
  neighbourEvents,
  neighbourTables,
  netconf,
  nexthop,
  nsidEvents,
  qdiscEvents,
  route,
  RTM,
  rule,
  VETH_INFO,
  vlanMessage,
  vniMessage,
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

/** A VLAN message that holds a bridge's global options in place of VLANs. */
const globalOptions: Decoder<object> = {
  read(source, offset, length) {
    const message = globalMessage.read(source, offset, length);
    return message.options && message;
  },
};

const actionList: Decoder<object> = { read: (...where) => ({ actions: actionEvents.read.read(...where) }) };

/** The decoders of each message, by its name without the verb. */
const OBJECTS: Record<string, readonly Decoder<unknown>[] | undefined> = {
  LINK: [link],
  LINKPROP: [link],
  ADDR: [addressEvents.read, addr],
  ROUTE: [listedRoute, listedMulticastRoute, route],
  NEIGH: [neighbourEvents.read, fdbEvents.read, neigh],
  NEIGHTBL: [neighbourTables.dump.reply!],
  RULE: [listedRule, listedMulticastRule, rule],
  NEXTHOP: [listedNexthop, nexthop],
  NSID: [nsidEvents.read],
  VLAN: [globalOptions, vlanMessage],
  TUNNEL: [vniMessage],
  MDB: [mdbMessage],
  MULTICAST: [groupMessage],
  ADDRLABEL: [addressLabel],
  NETCONF: [netconf],
  NEXTHOPBUCKET: [bucket],
  QDISC: [qdiscEvents.read],
  TCLASS: [classEvents.read],
  TFILTER: [filterEvents.read],
  CHAIN: [chainEvents.read],
  ACTION: [actionList],
};

export const routeDialect: Dialect = ({ type }, isRequest) => {
  const name = nameIn(RTM, type, 'RTM_');
  if (name === undefined) return undefined;
  const object = name.slice('RTM_NEW'.length);
  if (isRequest && object === 'MDB') return { name, decoders: [mdbRequest] };
  return { name, decoders: isRequest && object.startsWith('LINK') ? [linkRequest] : OBJECTS[object] };
};
