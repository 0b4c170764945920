// linux/netfilter/nfnetlink_log.h and linux/netfilter/nfnetlink_queue.h, whose integers are big-endian.
import {
  attr,
  be16,
  be32,
  be64,
  binary,
  convert,
  DecodeError,
  enumeration,
  fixed,
  flagSet,
  hex,
  hidden,
  inline,
  linkAddress,
  lowered,
  schema,
  string,
  struct,
  truncated,
  type Type,
  u8,
} from '../codec/internal';
import type { ConntrackEntry } from '../common';
import type { Decoder } from '../core';
import * as C from './constants';
import { type PacketHeaders, readHeaders, statedLength } from './headers';
import type { LoggedPacket, NetfilterPacket, QueuedPacket } from './packet';

const { IP_CT, NF_ARP, NF_INET, NF_NETDEV, NFPROTO, NFQA, NFQA_CFG, NFULA, NFULA_CFG } = C;

/** The netlink type of an `NFULNL_MSG_*`. */
export const logType = (message: number): number => (C.NFNL_SUBSYS.ULOG << 8) | message;
/** The netlink type of an `NFQNL_MSG_*`. */
export const queueType = (message: number): number => (C.NFNL_SUBSYS.QUEUE << 8) | message;

const family = enumeration(u8, {
  inet: NFPROTO.IPV4,
  inet6: NFPROTO.IPV6,
  arp: NFPROTO.ARP,
  bridge: NFPROTO.BRIDGE,
  netdev: NFPROTO.NETDEV,
});

// These are `struct nfgenmsg`, whose last member is the group or the queue.
const logHeader = struct({ family, version: hidden(u8), group: be16 });
const queueHeader = struct({ family, version: hidden(u8), queue: be16 });

// A bridge numbers its hooks as IP does.
const ipHook = enumeration(u8, {
  prerouting: NF_INET.PRE_ROUTING,
  input: NF_INET.LOCAL_IN,
  forward: NF_INET.FORWARD,
  output: NF_INET.LOCAL_OUT,
  postrouting: NF_INET.POST_ROUTING,
  ingress: NF_INET.INGRESS,
});
const deviceHook = enumeration(u8, lowered(NF_NETDEV));
const arpHook = enumeration(u8, { input: NF_ARP.IN, output: NF_ARP.OUT, forward: NF_ARP.FORWARD });

function hooksOf(familyNumber: number): Type<NetfilterPacket['hook']> {
  return familyNumber === NFPROTO.NETDEV ? deviceHook : familyNumber === NFPROTO.ARP ? arpHook : ipHook;
}

/** A hook, whose name depends on the family in the message's header. */
const hook: Type<NetfilterPacket['hook']> = {
  size: 1,
  align: 1,
  read: (source, offset, length) => hooksOf(source.bytes[source.base]).read(source, offset, length),
  write: (out, value) => hooksOf(out.buffer[out.base]).write(out, value),
};

/** `struct nfulnl_msg_packet_timestamp` and its twin, as milliseconds since 1970. */
const time = convert(struct({ sec: be64, usec: be64 }), {
  read: ({ sec, usec }) => Number(sec) * 1000 + Number(usec) / 1000,
  write: (ms: number) => ({ sec: Math.floor(ms / 1000), usec: Math.min(999_999, Math.round((ms % 1000) * 1000)) }),
});

/** `struct nfulnl_msg_packet_hw` and its twin. */
const hardware = struct({ size: be16, pad: hidden(be16), address: fixed(binary, 8) });
const ADDRESS_AT = hardware.offsetOf('address');

const lladdr: Type<string> = {
  read(source, offset, length) {
    if (length < hardware.size) throw truncated(hardware.size, length, offset);
    const size = Math.min(be16.read(source, offset, length), hardware.size - ADDRESS_AT);
    return linkAddress.read(source, offset + ADDRESS_AT, size);
  },
  write(out, value) {
    const address = Buffer.from(value.replaceAll(':', ''), 'hex');
    hardware.write(out, { size: address.length, address: Buffer.concat([address], 8) });
  },
};

function vlanOf({ PROTO, TCI }: typeof C.NFQA_VLAN): Type<NonNullable<NetfilterPacket['vlan']>> {
  return convert(schema({ etherType: attr(PROTO, be16), tci: attr(TCI, be16) }, { unknown: 'drop' }), {
    read: ({ etherType = 0, tci = 0 }) => ({ etherType, id: tci & 0xfff, priority: tci >> 13 }),
    write: ({ etherType, id, priority }) => ({ etherType, tci: (priority << 13) | id }),
  });
}

let readEntry: Type<ConntrackEntry>['read'] | undefined;

/** A tracked connection. Its tables load when the first one comes. */
const connection: Type<ConntrackEntry, never> = {
  read(source, offset, length) {
    readEntry ??= (require('../common') as typeof import('../common')).readNestedEntry;
    return readEntry(source, offset, length);
  },
  write() {
    throw new TypeError("a packet's connection cannot be written");
  },
};

const CT_STATES = ['established', 'related', 'new', 'established', 'related'] as const;
const ctState = convert(be32, { read: (info) => CT_STATES[info] ?? info, write: (info: number) => info });
const ctDirection = convert(be32, {
  read: (info) => (info >= IP_CT.IS_REPLY ? 'reply' : 'orig'),
  write: (info: number) => info,
});

/** The attributes that both subsystems have, under different numbers. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type
function sharedAttributes(ids: typeof NFULA | typeof NFQA, vlanIds: typeof C.NFQA_VLAN) {
  return {
    inDev: attr(ids.IFINDEX_INDEV, be32),
    outDev: attr(ids.IFINDEX_OUTDEV, be32),
    physInDev: attr(ids.IFINDEX_PHYSINDEV, be32),
    physOutDev: attr(ids.IFINDEX_PHYSOUTDEV, be32),
    lladdr: attr(ids.HWADDR, lladdr),
    linkHeader: attr(ids.L2HDR, hex),
    vlan: attr(ids.VLAN, vlanOf(vlanIds)),
    mark: attr(ids.MARK, be32),
    uid: attr(ids.UID, be32),
    gid: attr(ids.GID, be32),
    time: attr(ids.TIMESTAMP, time),
    conntrack: attr(ids.CT, connection, { readOnly: true }),
    ctState: attr(ids.CT_INFO, ctState, { readOnly: true }),
    ctDirection: attr(ids.CT_INFO, ctDirection, { readOnly: true }),
  };
}

const logMessage = schema(
  {
    header: inline(NFULA.PACKET_HDR, struct({ etherType: be16, hook, pad: hidden(u8) })),
    prefix: attr(NFULA.PREFIX, string),
    ...sharedAttributes(NFULA, C.NFULA_VLAN),
    seq: attr(NFULA.SEQ, be32),
    linkType: attr(NFULA.HWTYPE, be16, { details: true }),
    payload: attr(NFULA.PAYLOAD, binary),
  },
  { header: logHeader, unknown: 'report', ignore: [NFULA.HWLEN, NFULA.HWHEADER, NFULA.SEQ_GLOBAL] },
);

const queueMessage = schema(
  {
    header: inline(NFQA.PACKET_HDR, struct({ id: be32, etherType: be16, hook }, { packed: true })),
    ...sharedAttributes(NFQA, C.NFQA_VLAN),
    flags: attr(NFQA.SKB_INFO, flagSet(be32, lowered(C.NFQA_SKB))),
    priority: attr(NFQA.PRIORITY, be32),
    classid: attr(NFQA.CGROUP_CLASSID, be32),
    length: attr(NFQA.CAP_LEN, be32),
    payload: attr(NFQA.PAYLOAD, binary),
  },
  { header: queueHeader, unknown: 'report' },
);

function ipFamilyOf(value: NetfilterPacket): PacketHeaders['family'] {
  if (value.family === 'inet' || value.family === 'inet6') return value.family;
  return value.etherType === C.ETH_P.IP ? 'inet' : value.etherType === C.ETH_P.IPV6 ? 'inet6' : undefined;
}

function addHeaders(value: NetfilterPacket, offset: number): void {
  if (value.hook === undefined) throw new DecodeError("the packet's header is missing", offset);
  value.payload ??= Buffer.alloc(0);
  // At this hook alone, the kernel copies from the link-layer header on.
  if (value.hook === 'egress') value.payload = value.payload.subarray((value.linkHeader?.length ?? 0) / 2);
  value.packet = readHeaders(value.payload, ipFamilyOf(value));
}

export const loggedPacket: Decoder<LoggedPacket> = {
  read(source, offset, length) {
    const value = logMessage.read(source, offset, length) as unknown as LoggedPacket;
    addHeaders(value, offset);
    value.length = Math.max(value.payload.length, statedLength(value.payload, value.packet.family));
    return value;
  },
};

export const queuedPacket: Decoder<QueuedPacket> = {
  read(source, offset, length) {
    const value = queueMessage.read(source, offset, length) as unknown as QueuedPacket;
    addHeaders(value, offset);
    value.length ??= value.payload.length;
    return value;
  },
};

/** A logged packet as the payload of its message, which is also what a capture of link type NFLOG holds. */
export function encodeLoggedPacket({ length: _length, packet: _packet, ...fields }: LoggedPacket): Buffer {
  const entries = Object.entries(fields).filter(([key]) => !key.endsWith('DevName'));
  return logMessage.encode(Object.fromEntries(entries));
}

export const logConfig = schema(
  {
    command: attr(NFULA_CFG.CMD, enumeration(u8, lowered(C.NFULNL_CFG_CMD))),
    mode: inline(
      NFULA_CFG.MODE,
      struct({ snaplen: be32, copy: enumeration(u8, lowered(C.NFULNL_COPY)), pad: hidden(u8) }, { packed: true }),
    ),
    batchBytes: attr(NFULA_CFG.NLBUFSIZ, be32),
    // The kernel counts in hundredths of a second.
    batchDelayMs: attr(
      NFULA_CFG.TIMEOUT,
      convert(be32, { read: (steps) => steps * 10, write: (ms: number) => Math.ceil(ms / 10) }),
    ),
    batchSize: attr(NFULA_CFG.QTHRESH, be32),
    flags: attr(NFULA_CFG.FLAGS, flagSet(be16, lowered(C.NFULNL_CFG_F))),
  },
  { header: logHeader },
);

const queueFlags = flagSet(be32, lowered(C.NFQA_CFG_F));

export const queueConfig = schema(
  {
    cmd: inline(
      NFQA_CFG.CMD,
      struct({ command: enumeration(u8, lowered(C.NFQNL_CFG_CMD)), pad: hidden(u8), pf: hidden(be16) }),
    ),
    params: inline(
      NFQA_CFG.PARAMS,
      struct({ snaplen: be32, copy: enumeration(u8, lowered(C.NFQNL_COPY)) }, { packed: true }),
    ),
    maxInFlight: attr(NFQA_CFG.QUEUE_MAXLEN, be32),
    mask: attr(NFQA_CFG.MASK, queueFlags),
    flags: attr(NFQA_CFG.FLAGS, queueFlags),
  },
  { header: queueHeader },
);

/** One packet's verdict, or in a message of type `VERDICT_BATCH` that of all packets up to `id`. */
export const verdictMessage = schema(
  {
    decision: attr(NFQA.VERDICT_HDR, struct({ verdict: enumeration(be32, lowered(C.NF)), id: be32 })),
    mark: attr(NFQA.MARK, be32),
    priority: attr(NFQA.PRIORITY, be32),
    payload: attr(NFQA.PAYLOAD, binary),
  },
  { header: queueHeader },
);
