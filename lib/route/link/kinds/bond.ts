// linux/if_link.h: IFLA_BOND_*. The words are those of the kernel's Documentation/networking/bonding.rst.
import {
  attr,
  badInput,
  enumeration,
  type Fields,
  flagSet,
  ipv4,
  ipv6,
  linkAddress,
  lowered,
  mac,
  nestedArray,
  outOfRange,
  s32,
  schema,
  type Type,
  u16,
  u32,
  u8,
  within,
} from '../../../codec/internal';
import { device } from '../../../core';
import { bool, READ_ONLY, STATE } from '../fields';
import {
  BOND_LINK,
  BOND_MODE,
  BOND_STATE,
  BOND_XMIT_POLICY,
  IFLA_BOND,
  IFLA_BOND_AD_INFO,
  IFLA_BOND_SLAVE,
  later,
} from './constants';
import { kind } from './kind';

/** Words numbered from 0. */
function words<const Word extends string>(type: Type<number>, ...all: Word[]): Type<Word | number> {
  return enumeration(type, Object.fromEntries(all.map((word, number) => [word, number])) as Record<Word, number>);
}

const mode = enumeration(u8, {
  'balance-rr': BOND_MODE.ROUNDROBIN,
  'active-backup': BOND_MODE.ACTIVEBACKUP,
  'balance-xor': BOND_MODE.XOR,
  broadcast: BOND_MODE.BROADCAST,
  '802.3ad': BOND_MODE['8023AD'],
  'balance-tlb': BOND_MODE.TLB,
  'balance-alb': BOND_MODE.ALB,
});

const hashPolicy = enumeration(u8, {
  layer2: BOND_XMIT_POLICY.LAYER2,
  'layer3+4': BOND_XMIT_POLICY.LAYER34,
  'layer2+3': BOND_XMIT_POLICY.LAYER23,
  'encap2+3': BOND_XMIT_POLICY.ENCAP23,
  'encap3+4': BOND_XMIT_POLICY.ENCAP34,
  'vlan+srcmac': BOND_XMIT_POLICY.VLAN_SRCMAC,
});

const arpValidate = words(u32, 'none', 'active', 'backup', 'all', 'filter', 'filter_active', 'filter_backup');

const adInfo = schema({
  /** The id of the active aggregator. */
  aggregator: attr(IFLA_BOND_AD_INFO.AGGREGATOR, u16),
  /** The number of its ports. */
  numPorts: attr(IFLA_BOND_AD_INFO.NUM_PORTS, u16),
  /** This side's LACP key. */
  actorKey: attr(IFLA_BOND_AD_INFO.ACTOR_KEY, u16),
  /** The other side's LACP key. */
  partnerKey: attr(IFLA_BOND_AD_INFO.PARTNER_KEY, u16),
  /** The other side's system address. */
  partnerMac: attr(IFLA_BOND_AD_INFO.PARTNER_MAC, mac),
});

/** The driver keeps these as multiples of `miimon`, and refuses them while that is 0. */
const DELAYS = ['updelay', 'downdelay', 'peerNotifyDelay'];
/** `primary` is listed once that link is a port, and the others only to the machine's own root. */
const SOMETIMES_LISTED = ['primary', 'adActorSysPrio', 'adUserPortKey', 'adActorSystem'];

/** Throws for link monitoring that the driver would round, or make room for by turning other settings off. */
function checkMonitoring(next: Fields): void {
  const miimon = next.miimon as number;
  if (miimon && next.arpInterval)
    throw badInput("only one of 'miimon' and 'arpInterval' can be on: give the other as 0");
  for (const key of DELAYS) {
    const delay = next[key] as number;
    if (!delay || delay % miimon === 0) continue;
    throw within(key, outOfRange(miimon ? `a multiple of miimon (${miimon})` : '0 while miimon is 0', delay));
  }
}

function bondStages(changes: Fields, present: Fields): Fields[] {
  const next = { ...present, ...changes };
  checkMonitoring(next);
  const first: Fields = {};
  const then = { ...changes };
  for (const key of DELAYS) {
    if (next.miimon === 0) {
      if (present[key]) first[key] = 0;
      delete then[key];
    } else if (changes.miimon !== undefined && next[key]) then[key] = next[key];
  }
  // The driver takes the mode first, and some modes refuse these even as "off".
  for (const [key, off] of Object.entries({ arpInterval: 0, arpValidate: 'none' })) {
    if (changes.mode === undefined || changes[key] !== off) continue;
    first[key] = off;
    delete then[key];
  }
  return [first, then];
}

/** The options that only some modes take. A bond keeps and lists them in any mode that it is given later. */
const MODAL_OPTIONS = [
  { modes: ['802.3ad'], keys: ['lacpActive', 'lacpRate', 'coupledControl', 'broadcastNeighbor'] },
  { modes: ['balance-rr'], keys: ['packetsPerSlave'] },
  { modes: ['balance-tlb', 'balance-alb'], keys: ['tlbDynamicLb'] },
  { modes: ['balance-rr', 'active-backup', 'balance-xor', 'broadcast'], keys: ['arpMissedMax'] },
];

/** Takes a new bond through the modes whose options it has kept. */
function bondRecreation(data: Fields): Fields[] {
  const own = { ...data };
  const earlier: Fields[] = [];
  for (const { modes, keys } of MODAL_OPTIONS) {
    const kept = keys.filter((key) => data[key] !== undefined);
    if (kept.length === 0 || typeof data.mode !== 'string' || modes.includes(data.mode)) continue;
    earlier.push({ mode: modes[0], ...Object.fromEntries(kept.map((key) => [key, data[key]])) });
    for (const key of kept) delete own[key];
  }
  return [...earlier, own];
}

export const bond = kind(
  schema(
    {
      /** How packets are shared among the ports. By default `'balance-rr'`. */
      mode: attr(IFLA_BOND.MODE, mode),
      /** The port that is in use, in the modes that have one. */
      activeSlave: attr(IFLA_BOND.ACTIVE_SLAVE, device),
      /** The port that is preferred whenever it is up. */
      primary: attr(IFLA_BOND.PRIMARY, device),
      /** When the primary port takes over again. By default `'always'`. */
      primaryReselect: attr(IFLA_BOND.PRIMARY_RESELECT, words(u8, 'always', 'better', 'failure')),
      /** How often the ports' carrier is checked, in milliseconds. By default 0, which is never. */
      miimon: attr(IFLA_BOND.MIIMON, u32),
      /** How long a port must have carrier before it is used, in milliseconds: a multiple of `miimon`. By default 0. */
      updelay: attr(IFLA_BOND.UPDELAY, u32),
      /**
       * How long a port must lack carrier before it is given up, in milliseconds: a multiple of `miimon`. By default
       * 0.
       */
      downdelay: attr(IFLA_BOND.DOWNDELAY, u32),
      /**
       * The time between the announcements to peers after a failover, in milliseconds: a multiple of `miimon`. By
       * default 0, which means `miimon`.
       */
      peerNotifyDelay: attr(IFLA_BOND.PEER_NOTIF_DELAY, u32),
      /** Whether `miimon` trusts the driver's carrier state. */
      useCarrier: attr(IFLA_BOND.USE_CARRIER, bool),
      /**
       * How often the ports are checked by ARP requests to `arpIpTarget`, in milliseconds. By default 0, which is
       * never.
       */
      arpInterval: attr(IFLA_BOND.ARP_INTERVAL, u32),
      /** The IPv4 addresses that ARP monitoring asks for. */
      arpIpTarget: attr(IFLA_BOND.ARP_IP_TARGET, nestedArray(ipv4, { first: 0 })),
      /** The IPv6 addresses that neighbour monitoring asks for. */
      nsIp6Target: attr(IFLA_BOND.NS_IP6_TARGET, nestedArray(ipv6, { first: 0 })),
      /** On which ports the answers of ARP monitoring are checked. By default `'none'`. */
      arpValidate: attr(IFLA_BOND.ARP_VALIDATE, arpValidate),
      /** Whether any target must answer, or all. By default `'any'`. */
      arpAllTargets: attr(IFLA_BOND.ARP_ALL_TARGETS, words(u32, 'any', 'all')),
      /** The intervals without an answer after which a port is down. By default 2. */
      arpMissedMax: attr(IFLA_BOND.MISSED_MAX, u8),
      /** In `'active-backup'`, how MAC addresses change when another port takes over. By default `'none'`. */
      failOverMac: attr(IFLA_BOND.FAIL_OVER_MAC, words(u8, 'none', 'active', 'follow')),
      /** Which headers choose a packet's port. By default `'layer2'`. */
      xmitHashPolicy: attr(IFLA_BOND.XMIT_HASH_POLICY, hashPolicy),
      /** How many IGMP reports are sent after a fail-over. By default 1. */
      resendIgmp: attr(IFLA_BOND.RESEND_IGMP, u32),
      /** How many announcements are sent to peers after a fail-over. By default 1. */
      numPeerNotif: attr(IFLA_BOND.NUM_PEER_NOTIF, u8),
      /** Whether packets from inactive ports are taken too. By default they are not. */
      allSlavesActive: attr(IFLA_BOND.ALL_SLAVES_ACTIVE, bool),
      /** In `'802.3ad'`, how many ports must be up for the bond to have carrier. By default 0. */
      minLinks: attr(IFLA_BOND.MIN_LINKS, u32),
      /**
       * In `'balance-tlb'` and `'balance-alb'`, the time between the packets that teach switches its addresses, in
       * seconds. By default 1.
       */
      lpInterval: attr(IFLA_BOND.LP_INTERVAL, u32),
      /** In `'balance-rr'`, the packets sent on one port before the next. 0 is random, and the default is 1. */
      packetsPerSlave: attr(IFLA_BOND.PACKETS_PER_SLAVE, u32),
      /** In `'balance-tlb'`, whether flows move with the load. By default they do. */
      tlbDynamicLb: attr(IFLA_BOND.TLB_DYNAMIC_LB, bool),
      /** Whether LACP frames are sent unasked. By default they are. */
      lacpActive: attr(IFLA_BOND.AD_LACP_ACTIVE, bool),
      /** How often the other side is asked to send LACP frames: every 30 s (the default) or every second. */
      lacpRate: attr(IFLA_BOND.AD_LACP_RATE, words(u8, 'slow', 'fast')),
      /** How the active aggregator is chosen. By default `'stable'`. */
      adSelect: attr(IFLA_BOND.AD_SELECT, words(u8, 'stable', 'bandwidth', 'count')),
      /** This side's LACP system priority. By default 65535. */
      adActorSysPrio: attr(IFLA_BOND.AD_ACTOR_SYS_PRIO, u16),
      /** The upper 10 bits of the LACP port key. By default 0. */
      adUserPortKey: attr(IFLA_BOND.AD_USER_PORT_KEY, u16),
      /** This side's LACP system address. By default the bond's own. */
      adActorSystem: attr(IFLA_BOND.AD_ACTOR_SYSTEM, mac),
      /** Whether a port starts to collect and to distribute at the same time. */
      coupledControl: attr(IFLA_BOND.COUPLED_CONTROL, bool),
      /** In `'802.3ad'`, whether ARP and neighbour discovery go out on every port. */
      broadcastNeighbor: attr(later.IFLA_BOND.BROADCAST_NEIGH, bool),
      /** The state of LACP, in `'802.3ad'`. */
      adInfo: attr(IFLA_BOND.AD_INFO, adInfo, READ_ONLY),
    },
    // Every option is listed in every mode, and most are refused in some.
    { unknown: 'report' },
  ),
  {
    module: 'bonding',
    implied: {
      updelay: 0,
      downdelay: 0,
      peerNotifyDelay: 0,
      arpInterval: 0,
      arpValidate: 'none',
      arpMissedMax: 2,
      packetsPerSlave: 1,
      tlbDynamicLb: true,
      lacpActive: true,
      lacpRate: 'slow',
      adActorSystem: '00:00:00:00:00:00',
      coupledControl: true,
      broadcastNeighbor: false,
    },
    transient: ['activeSlave'],
    namesPorts: ['primary'],
    resent: DELAYS,
    exact: ['mtu', 'address', 'mode', 'miimon'],
    borrowsAddress: true,
    assumed: { adActorSysPrio: 0xffff },
    stages: bondStages,
    recreation: bondRecreation,
    holds(key, wanted, listed) {
      // With no active port named, the driver chooses one.
      if (key === 'activeSlave' && !wanted) return true;
      return SOMETIMES_LISTED.includes(key) && listed[key] === undefined ? true : undefined;
    },
  },
);

const lacpState = {
  active: 0x1,
  short_timeout: 0x2,
  aggregating: 0x4,
  in_sync: 0x8,
  collecting: 0x10,
  distributing: 0x20,
  defaulted: 0x40,
  expired: 0x80,
};

export const bondPort = kind(
  schema(
    {
      /** The bond's transmit queue whose packets go to this port. */
      queueId: attr(IFLA_BOND_SLAVE.QUEUE_ID, u16),
      /** The highest becomes active when the active port fails. */
      prio: attr(IFLA_BOND_SLAVE.PRIO, s32),
      /** The port's LACP priority. */
      actorPortPrio: attr(IFLA_BOND_SLAVE.ACTOR_PORT_PRIO, u16),
      /** Whether the port is active or a backup. */
      state: attr(IFLA_BOND_SLAVE.STATE, enumeration(u8, lowered(BOND_STATE)), READ_ONLY),
      /** Whether the bond sees the port's link as up. */
      miiStatus: attr(IFLA_BOND_SLAVE.MII_STATUS, enumeration(u8, lowered(BOND_LINK)), READ_ONLY),
      /** How often its link has failed. */
      linkFailureCount: attr(IFLA_BOND_SLAVE.LINK_FAILURE_COUNT, u32, READ_ONLY),
      /** The MAC address that it had before it joined. */
      permHwaddr: attr(IFLA_BOND_SLAVE.PERM_HWADDR, linkAddress, READ_ONLY),
      /** The id of its aggregator. */
      adAggregatorId: attr(IFLA_BOND_SLAVE.AD_AGGREGATOR_ID, u16, READ_ONLY),
      /** This side's LACP state. */
      adActorOperPortState: attr(IFLA_BOND_SLAVE.AD_ACTOR_OPER_PORT_STATE, flagSet(u8, lacpState), READ_ONLY),
      /** The other side's LACP state. */
      adPartnerOperPortState: attr(IFLA_BOND_SLAVE.AD_PARTNER_OPER_PORT_STATE, flagSet(u16, lacpState), READ_ONLY),
      /** Whether this side has failed to settle, as the kernel's number. */
      adChurnActorState: attr(IFLA_BOND_SLAVE.AD_CHURN_ACTOR_STATE, u8, STATE),
      /** Whether the other side has failed to settle, as the kernel's number. */
      adChurnPartnerState: attr(IFLA_BOND_SLAVE.AD_CHURN_PARTNER_STATE, u8, STATE),
    },
    { unknown: 'report' },
  ),
);
