// linux/if_link.h: IFLA_BR_* and IFLA_BRPORT_*.
import {
  attr,
  defined,
  enumeration,
  type Fields,
  flag,
  hex,
  hidden,
  inline,
  lowered,
  mac,
  number64,
  outOfRange,
  overlay,
  scaled,
  schema,
  struct,
  type Type,
  u16,
  u32,
  u8,
  within,
} from '../../../codec/internal';
import { device } from '../../../core';
import { USER_HZ } from '../../fields';
import { bool, maskedBit, STATE, WRITE_ONLY } from '../fields';
import { BR_BOOLOPT, BR_STATE, IFLA_BR, IFLA_BRPORT, later } from './constants';
import { kind } from './kind';
import { vlanProtocol } from './shared';

const seconds = scaled(u32, USER_HZ);
const longSeconds = scaled(number64(), USER_HZ);

/** `struct ifla_bridge_id`, such as `'8000.02:00:00:00:00:01'`. */
const bridgeId: Type<string> = {
  ...hex,
  read: (source, offset, length) =>
    `${hex.read(source, offset, Math.min(2, length))}.${mac.read(source, offset + 2, length - 2)}`,
};

const option = (number: number): Type<boolean> => overlay('values', maskedBit(1 << number));

/** `struct br_boolopt_multi`. */
const options = struct({
  values: hidden(u32),
  mask: hidden(u32),
  /** Whether no addresses are learnt from link-local frames. By default they are. */
  noLinklocalLearn: option(BR_BOOLOPT.NO_LL_LEARN),
  /** Whether multicast is snooped for each VLAN apart. Off by default. */
  mcastVlanSnooping: option(BR_BOOLOPT.MCAST_VLAN_SNOOPING),
  /** Whether VLANs have spanning-tree states of their own. Off by default. */
  mstEnabled: option(BR_BOOLOPT.MST_ENABLE),
  /** Whether a failure to offload a multicast entry is announced. Off by default. */
  mdbOffloadFailNotification: option(later.BR_BOOLOPT.MDB_OFFLOAD_FAIL_NOTIFICATION),
  /** Whether local entries are kept only in VLAN 0. Off by default. */
  fdbLocalVlan0: option(later.BR_BOOLOPT.FDB_LOCAL_VLAN_0),
});

/** The seconds within which `forwardDelay` must be while STP is on. */
const STP_DELAY = { min: 2, max: 30 };
/** The times that a bridge lists as its root has them. */
const FROM_ROOT = ['forwardDelay', 'helloTime', 'maxAge'];
/** A time is rounded down to the kernel's tick, and again to hundredths of a second. */
const ROUNDING = 0.021;

function bridgeStages(changes: Fields, present: Fields): Fields[] {
  const { stpState, vlanDefaultPvid, ...others } = changes;
  const delay = (changes.forwardDelay ?? present.forwardDelay) as number;
  const suitsStp = !(delay < STP_DELAY.min || delay > STP_DELAY.max);
  if (stpState && !present.stpState && !suitsStp) {
    throw within('forwardDelay', outOfRange(`${STP_DELAY.min} to ${STP_DELAY.max} seconds while STP is on`, delay));
  }
  // The driver takes these before `stpState`.
  const stopsFirst = stpState === 0 && (!suitsStp || changes.stpMode !== undefined);
  // It takes these after the default VLAN, and only while no port has a VLAN.
  const pvidLast = present.vlanDefaultPvid === 0 && (changes.mstEnabled ?? changes.vlanStatsPerPort) !== undefined;
  return [
    stopsFirst ? { stpState } : {},
    { ...others, ...(!stopsFirst && { stpState }), ...(!pvidLast && { vlanDefaultPvid }) },
    pvidLast ? { vlanDefaultPvid } : {},
  ].map((stage) => defined(stage));
}

function bridgeHolds(key: string, wanted: unknown, listed: Fields): boolean | undefined {
  if (key === 'stpState') return Boolean(wanted) === Boolean(listed.stpState);
  if (key === 'vlanDefaultPvid' && listed[key] === undefined) return (wanted as number) <= 1;
  const isTime = /(Delay|Time|Age|Interval)$/.test(key);
  return isTime ? Math.abs((wanted as number) - (listed[key] as number)) < ROUNDING : undefined;
}

export const bridge = kind(
  schema(
    {
      /**
       * Whether it runs the spanning tree protocol: 0 (the default) is off and 1 on. The kernel lists 2 when a daemon
       * runs the protocol.
       */
      stpState: attr(IFLA_BR.STP_STATE, u32),
      /** Who runs STP once it is on. It can be changed only while STP is off. */
      stpMode: attr(later.IFLA_BR.STP_MODE, enumeration(u32, lowered(later.BR_STP_MODE))),
      /** The bridge's STP priority. The lowest becomes the root. By default 32768. */
      priority: attr(IFLA_BR.PRIORITY, u16),
      /** With STP, how long a port listens, and then learns, before it forwards, in seconds. By default 15. */
      forwardDelay: attr(IFLA_BR.FORWARD_DELAY, seconds),
      /** The time between the STP messages of a root bridge, in seconds. By default 2. */
      helloTime: attr(IFLA_BR.HELLO_TIME, seconds),
      /** How long an STP message stays valid, in seconds. By default 20. */
      maxAge: attr(IFLA_BR.MAX_AGE, seconds),
      /** How long the bridge remembers a MAC address after its last frame, in seconds. By default 300. */
      ageingTime: attr(IFLA_BR.AGEING_TIME, seconds),
      /** The most addresses that the bridge learns. 0, the default, is no limit. */
      fdbMaxLearned: attr(IFLA_BR.FDB_MAX_LEARNED, u32),
      /** Forgets the learned addresses now. */
      fdbFlush: attr(IFLA_BR.FDB_FLUSH, flag, WRITE_ONLY),
      /** A bit for each link-local address `01:80:c2:00:00:0x` that is forwarded. By default 0. */
      groupFwdMask: attr(IFLA_BR.GROUP_FWD_MASK, u16),
      /** The multicast address that STP uses. By default `01:80:c2:00:00:00`. */
      groupAddress: attr(IFLA_BR.GROUP_ADDR, mac),
      /** Whether frames pass only between the ports of their VLAN. Off by default. */
      vlanFiltering: attr(IFLA_BR.VLAN_FILTERING, bool),
      /** The kind of VLAN tag. By default `'802.1q'`. */
      vlanProtocol: attr(IFLA_BR.VLAN_PROTOCOL, vlanProtocol),
      /** The VLAN of untagged frames on a new port. 0 is none, and the default is 1. */
      vlanDefaultPvid: attr(IFLA_BR.VLAN_DEFAULT_PVID, u16),
      /** Whether each VLAN has counters. Off by default. */
      vlanStatsEnabled: attr(IFLA_BR.VLAN_STATS_ENABLED, bool),
      /** Whether each VLAN has counters on each port. Off by default. */
      vlanStatsPerPort: attr(IFLA_BR.VLAN_STATS_PER_PORT, bool),
      /** Whether multicast goes only to the ports that have joined its group. On by default. */
      mcastSnooping: attr(IFLA_BR.MCAST_SNOOPING, bool),
      /**
       * Whether the bridge itself counts as a multicast router: 0 never, 1 (the default) if it sends queries, 2
       * always.
       */
      mcastRouter: attr(IFLA_BR.MCAST_ROUTER, u8),
      /** Whether the bridge sends IGMP and MLD queries itself. Off by default. */
      mcastQuerier: attr(IFLA_BR.MCAST_QUERIER, bool),
      /** Whether its queries come from its own address rather than 0.0.0.0. Off by default. */
      mcastQueryUseIfaddr: attr(IFLA_BR.MCAST_QUERY_USE_IFADDR, bool),
      /** The most multicast groups that it keeps. By default 4096. */
      mcastHashMax: attr(IFLA_BR.MCAST_HASH_MAX, u32),
      /** The queries sent after a leave before a group is dropped. By default 2. */
      mcastLastMemberCount: attr(IFLA_BR.MCAST_LAST_MEMBER_CNT, u32),
      /** The queries sent at start-up. By default 2. */
      mcastStartupQueryCount: attr(IFLA_BR.MCAST_STARTUP_QUERY_CNT, u32),
      /** The time between the queries for a group's remaining members after one has left, in seconds. By default 1. */
      mcastLastMemberInterval: attr(IFLA_BR.MCAST_LAST_MEMBER_INTVL, longSeconds),
      /** How long a membership lasts without a report, in seconds. By default 260. */
      mcastMembershipInterval: attr(IFLA_BR.MCAST_MEMBERSHIP_INTVL, longSeconds),
      /** How long after another querier's last query the bridge sends its own, in seconds. By default 255. */
      mcastQuerierInterval: attr(IFLA_BR.MCAST_QUERIER_INTVL, longSeconds),
      /** The time between the bridge's multicast queries, in seconds. By default 125. */
      mcastQueryInterval: attr(IFLA_BR.MCAST_QUERY_INTVL, longSeconds),
      /** How long hosts may take to answer a query, in seconds. By default 10. */
      mcastQueryResponseInterval: attr(IFLA_BR.MCAST_QUERY_RESPONSE_INTVL, longSeconds),
      /** The time between the first queries after the bridge starts, in seconds. By default about 31.25. */
      mcastStartupQueryInterval: attr(IFLA_BR.MCAST_STARTUP_QUERY_INTVL, longSeconds),
      /** Whether IGMP and MLD messages are counted. Off by default. */
      mcastStatsEnabled: attr(IFLA_BR.MCAST_STATS_ENABLED, bool),
      /** The version of IGMP in its queries. By default 2. */
      mcastIgmpVersion: attr(IFLA_BR.MCAST_IGMP_VERSION, u8),
      /** The version of MLD in its queries. By default 1. */
      mcastMldVersion: attr(IFLA_BR.MCAST_MLD_VERSION, u8),
      /** Whether bridged IPv4 packets pass the IP firewall. Off by default. */
      nfCallIptables: attr(IFLA_BR.NF_CALL_IPTABLES, bool),
      /** Whether bridged IPv6 packets pass the IP firewall. Off by default. */
      nfCallIp6tables: attr(IFLA_BR.NF_CALL_IP6TABLES, bool),
      /** Whether bridged ARP packets pass the ARP firewall. Off by default. */
      nfCallArptables: attr(IFLA_BR.NF_CALL_ARPTABLES, bool),
      options: inline(IFLA_BR.MULTI_BOOLOPT, options),
      /** The bridge's STP identity: its priority and its address. */
      bridgeId: attr(IFLA_BR.BRIDGE_ID, bridgeId, STATE),
      /** The STP identity of the root bridge. */
      rootId: attr(IFLA_BR.ROOT_ID, bridgeId, STATE),
      /** The number of the port that leads to the root bridge. */
      rootPort: attr(IFLA_BR.ROOT_PORT, u16, STATE),
      /** The cost of the path to the root bridge. */
      rootPathCost: attr(IFLA_BR.ROOT_PATH_COST, u32, STATE),
      /** Whether a change of the topology is in force. */
      topologyChange: attr(IFLA_BR.TOPOLOGY_CHANGE, bool, STATE),
      /** Whether this bridge has noticed such a change. */
      topologyChangeDetected: attr(IFLA_BR.TOPOLOGY_CHANGE_DETECTED, bool, STATE),
      /** The time until the next STP message, in seconds. */
      helloTimer: attr(IFLA_BR.HELLO_TIMER, longSeconds, STATE),
      /** The time until the next notice of a topology change, in seconds. */
      tcnTimer: attr(IFLA_BR.TCN_TIMER, longSeconds, STATE),
      /** The time until a topology change is over, in seconds. */
      topologyChangeTimer: attr(IFLA_BR.TOPOLOGY_CHANGE_TIMER, longSeconds, STATE),
      /** The time until old addresses are next removed, in seconds. */
      gcTimer: attr(IFLA_BR.GC_TIMER, longSeconds, STATE),
      /** The number of addresses that it has learnt. */
      fdbLearned: attr(IFLA_BR.FDB_N_LEARNED, u32, STATE),
      /** Unused by current kernels. */
      mcastHashElasticity: attr(IFLA_BR.MCAST_HASH_ELASTICITY, u32, STATE),
      /** The present queriers, as hex. */
      mcastQuerierState: attr(IFLA_BR.MCAST_QUERIER_STATE, hex, STATE),
    },
    { pad: IFLA_BR.PAD, unknown: 'report' },
  ),
  {
    implied: {
      stpMode: 'auto',
      vlanFiltering: false,
      mcastVlanSnooping: false,
      mstEnabled: false,
      mdbOffloadFailNotification: false,
      fdbLocalVlan0: false,
    },
    exact: ['mtu', 'address', 'stpState', 'priority', 'helloTime', 'maxAge', 'ageingTime', 'vlanFiltering'],
    borrowsAddress: true,
    assumed: { vlanProtocol: '802.1q' },
    // Until it is set, it is the address that STP has under `vlanProtocol`.
    follows: ['groupAddress'],
    stages: bridgeStages,
    holds: bridgeHolds,
    // STP shortens the ageing time while the topology changes.
    obscured: ({ rootPort, topologyChange }) => [
      ...(rootPort ? FROM_ROOT : []),
      ...(topologyChange ? ['ageingTime'] : []),
    ],
  },
);

const portState = enumeration(u8, lowered(BR_STATE));

export const bridgePort = kind(
  schema(
    {
      /** It can be set while the port is up and the kernel runs no STP. */
      state: attr(IFLA_BRPORT.STATE, portState),
      /** The port's STP priority, from 0 to 63. By default 32. */
      priority: attr(IFLA_BRPORT.PRIORITY, u16),
      /** The port's STP cost, from 1 to 65535. By default it follows the link's speed. */
      cost: attr(IFLA_BRPORT.COST, u32),
      /** Whether frames may go back out of the port that they came in by. Off by default. */
      hairpin: attr(IFLA_BRPORT.MODE, bool),
      /** Whether the port is disabled if it receives an STP frame. Off by default. */
      guard: attr(IFLA_BRPORT.GUARD, bool),
      /** Whether the port is kept from becoming the way to the root. Off by default. */
      rootBlock: attr(IFLA_BRPORT.PROTECT, bool),
      /** Whether a multicast group stops at once when a host leaves it. Off by default. */
      fastleave: attr(IFLA_BRPORT.FAST_LEAVE, bool),
      /** Whether source addresses are learnt on it. On by default. */
      learning: attr(IFLA_BRPORT.LEARNING, bool),
      /** Whether frames for unknown addresses go out of it. On by default. */
      flood: attr(IFLA_BRPORT.UNICAST_FLOOD, bool),
      /** Whether multicast for unknown groups goes out of it. On by default. */
      mcastFlood: attr(IFLA_BRPORT.MCAST_FLOOD, bool),
      /** Whether broadcast goes out of it. On by default. */
      bcastFlood: attr(IFLA_BRPORT.BCAST_FLOOD, bool),
      /** Whether multicast is sent to each member as unicast. Off by default. */
      mcastToUnicast: attr(IFLA_BRPORT.MCAST_TO_UCAST, bool),
      /**
       * Whether the port counts as having a multicast router: 0 never, 1 (the default) if one is heard, 2 always, 3
       * for a while.
       */
      mcastRouter: attr(IFLA_BRPORT.MULTICAST_ROUTER, u8),
      /** The most multicast groups that it may join. By default 0, which is no limit. */
      mcastMaxGroups: attr(IFLA_BRPORT.MCAST_MAX_GROUPS, u32),
      /** The most hosts whose memberships are tracked one by one. */
      mcastEhtHostsLimit: attr(IFLA_BRPORT.MCAST_EHT_HOSTS_LIMIT, u32),
      /** Whether the bridge answers ARP requests from it. Off by default. */
      proxyArp: attr(IFLA_BRPORT.PROXYARP, bool),
      /** Whether the bridge answers ARP requests for the hosts behind it, as 802.11 wants. Off by default. */
      proxyArpWifi: attr(IFLA_BRPORT.PROXYARP_WIFI, bool),
      /** Whether ARP and neighbour discovery are answered rather than flooded to it. Off by default. */
      neighSuppress: attr(IFLA_BRPORT.NEIGH_SUPPRESS, bool),
      /** Whether that is decided for each VLAN apart. Off by default. */
      neighVlanSuppress: attr(IFLA_BRPORT.NEIGH_VLAN_SUPPRESS, bool),
      /** Whether gratuitous ARP and unsolicited neighbour advertisements pass in spite of `neighSuppress`. */
      neighForwardGrat: attr(later.IFLA_BRPORT.NEIGH_FORWARD_GRAT, bool),
      /** Whether its VLANs are mapped to tunnel ids. Off by default. */
      vlanTunnel: attr(IFLA_BRPORT.VLAN_TUNNEL, bool),
      /** Whether it is cut off from the other isolated ports. Off by default. */
      isolated: attr(IFLA_BRPORT.ISOLATED, bool),
      /** Whether it takes frames only from addresses in the forwarding database. Off by default. */
      locked: attr(IFLA_BRPORT.LOCKED, bool),
      /** Whether a locked port notes unknown addresses, so that a program can admit them. Off by default. */
      mab: attr(IFLA_BRPORT.MAB, bool),
      /** A bit for each link-local address `01:80:c2:00:00:0x` that is forwarded from it. By default 0. */
      groupFwdMask: attr(IFLA_BRPORT.GROUP_FWD_MASK, u16),
      /** The port that takes this one's traffic while it has no carrier. By default none; 0 removes it. */
      backupPort: attr(IFLA_BRPORT.BACKUP_PORT, device),
      /** The next-hop object for frames that go to the backup port. */
      backupNhid: attr(IFLA_BRPORT.BACKUP_NHID, u32),
      /** Forgets the learned addresses now. */
      fdbFlush: attr(IFLA_BRPORT.FLUSH, flag, WRITE_ONLY),
      /** The port's STP identity: its priority and its number. */
      id: attr(IFLA_BRPORT.ID, u16, STATE),
      /** The port's number in its bridge. */
      no: attr(IFLA_BRPORT.NO, u16, STATE),
      /** The STP identity of the designated bridge of its segment. */
      bridgeId: attr(IFLA_BRPORT.BRIDGE_ID, bridgeId, STATE),
      /** The STP identity of the root bridge. */
      rootId: attr(IFLA_BRPORT.ROOT_ID, bridgeId, STATE),
      /** The STP identity of the designated port of its segment. */
      designatedPort: attr(IFLA_BRPORT.DESIGNATED_PORT, u16, STATE),
      /** The cost from its segment to the root bridge. */
      designatedCost: attr(IFLA_BRPORT.DESIGNATED_COST, u16, STATE),
      /** Whether it has yet to acknowledge a change of the topology. */
      topologyChangeAck: attr(IFLA_BRPORT.TOPOLOGY_CHANGE_ACK, bool, STATE),
      /** Whether it has yet to send an STP frame. */
      configPending: attr(IFLA_BRPORT.CONFIG_PENDING, bool, STATE),
      /** The time until the last STP message that it received expires, in seconds. */
      messageAgeTimer: attr(IFLA_BRPORT.MESSAGE_AGE_TIMER, longSeconds, STATE),
      /** The time until it enters its next STP state, in seconds. */
      forwardDelayTimer: attr(IFLA_BRPORT.FORWARD_DELAY_TIMER, longSeconds, STATE),
      /** The time until it may send another STP message, in seconds. */
      holdTimer: attr(IFLA_BRPORT.HOLD_TIMER, longSeconds, STATE),
      /** Whether its MRP ring is open. */
      mrpRingOpen: attr(IFLA_BRPORT.MRP_RING_OPEN, bool, STATE),
      /** Whether its MRP interconnection is open. */
      mrpInOpen: attr(IFLA_BRPORT.MRP_IN_OPEN, bool, STATE),
      /** The number of multicast groups that it has joined. */
      mcastGroups: attr(IFLA_BRPORT.MCAST_N_GROUPS, u32, STATE),
      /** The number of hosts whose memberships are tracked one by one. */
      mcastEhtHosts: attr(IFLA_BRPORT.MCAST_EHT_HOSTS_CNT, u32, STATE),
    },
    { pad: IFLA_BRPORT.PAD, unknown: 'report' },
  ),
  { transient: ['state'], namesPorts: ['backupPort'], ranges: { priority: [0, 63], cost: [1, 65535] } },
);
