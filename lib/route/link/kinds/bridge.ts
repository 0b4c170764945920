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
  noLinklocalLearn: option(BR_BOOLOPT.NO_LL_LEARN),
  mcastVlanSnooping: option(BR_BOOLOPT.MCAST_VLAN_SNOOPING),
  mstEnabled: option(BR_BOOLOPT.MST_ENABLE),
  mdbOffloadFailNotification: option(later.BR_BOOLOPT.MDB_OFFLOAD_FAIL_NOTIFICATION),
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
      /** 0 is off and 1 on. The kernel lists 2 when a daemon runs the protocol. */
      stpState: attr(IFLA_BR.STP_STATE, u32),
      /** Who runs STP once it is on. It can be changed only while STP is off. */
      stpMode: attr(later.IFLA_BR.STP_MODE, enumeration(u32, lowered(later.BR_STP_MODE))),
      priority: attr(IFLA_BR.PRIORITY, u16),
      /** In seconds. */
      forwardDelay: attr(IFLA_BR.FORWARD_DELAY, seconds),
      /** In seconds. */
      helloTime: attr(IFLA_BR.HELLO_TIME, seconds),
      /** In seconds. */
      maxAge: attr(IFLA_BR.MAX_AGE, seconds),
      /** In seconds. */
      ageingTime: attr(IFLA_BR.AGEING_TIME, seconds),
      /** 0 is no limit. */
      fdbMaxLearned: attr(IFLA_BR.FDB_MAX_LEARNED, u32),
      /** Forgets the learned addresses now. */
      fdbFlush: attr(IFLA_BR.FDB_FLUSH, flag, WRITE_ONLY),
      groupFwdMask: attr(IFLA_BR.GROUP_FWD_MASK, u16),
      groupAddress: attr(IFLA_BR.GROUP_ADDR, mac),
      vlanFiltering: attr(IFLA_BR.VLAN_FILTERING, bool),
      vlanProtocol: attr(IFLA_BR.VLAN_PROTOCOL, vlanProtocol),
      vlanDefaultPvid: attr(IFLA_BR.VLAN_DEFAULT_PVID, u16),
      vlanStatsEnabled: attr(IFLA_BR.VLAN_STATS_ENABLED, bool),
      vlanStatsPerPort: attr(IFLA_BR.VLAN_STATS_PER_PORT, bool),
      mcastSnooping: attr(IFLA_BR.MCAST_SNOOPING, bool),
      /** 0 is never, 1 automatic and 2 always. */
      mcastRouter: attr(IFLA_BR.MCAST_ROUTER, u8),
      mcastQuerier: attr(IFLA_BR.MCAST_QUERIER, bool),
      mcastQueryUseIfaddr: attr(IFLA_BR.MCAST_QUERY_USE_IFADDR, bool),
      mcastHashMax: attr(IFLA_BR.MCAST_HASH_MAX, u32),
      mcastLastMemberCount: attr(IFLA_BR.MCAST_LAST_MEMBER_CNT, u32),
      mcastStartupQueryCount: attr(IFLA_BR.MCAST_STARTUP_QUERY_CNT, u32),
      /** In seconds. */
      mcastLastMemberInterval: attr(IFLA_BR.MCAST_LAST_MEMBER_INTVL, longSeconds),
      /** In seconds. */
      mcastMembershipInterval: attr(IFLA_BR.MCAST_MEMBERSHIP_INTVL, longSeconds),
      /** In seconds. */
      mcastQuerierInterval: attr(IFLA_BR.MCAST_QUERIER_INTVL, longSeconds),
      /** In seconds. */
      mcastQueryInterval: attr(IFLA_BR.MCAST_QUERY_INTVL, longSeconds),
      /** In seconds. */
      mcastQueryResponseInterval: attr(IFLA_BR.MCAST_QUERY_RESPONSE_INTVL, longSeconds),
      /** In seconds. */
      mcastStartupQueryInterval: attr(IFLA_BR.MCAST_STARTUP_QUERY_INTVL, longSeconds),
      mcastStatsEnabled: attr(IFLA_BR.MCAST_STATS_ENABLED, bool),
      mcastIgmpVersion: attr(IFLA_BR.MCAST_IGMP_VERSION, u8),
      mcastMldVersion: attr(IFLA_BR.MCAST_MLD_VERSION, u8),
      nfCallIptables: attr(IFLA_BR.NF_CALL_IPTABLES, bool),
      nfCallIp6tables: attr(IFLA_BR.NF_CALL_IP6TABLES, bool),
      nfCallArptables: attr(IFLA_BR.NF_CALL_ARPTABLES, bool),
      options: inline(IFLA_BR.MULTI_BOOLOPT, options),
      bridgeId: attr(IFLA_BR.BRIDGE_ID, bridgeId, STATE),
      rootId: attr(IFLA_BR.ROOT_ID, bridgeId, STATE),
      rootPort: attr(IFLA_BR.ROOT_PORT, u16, STATE),
      rootPathCost: attr(IFLA_BR.ROOT_PATH_COST, u32, STATE),
      topologyChange: attr(IFLA_BR.TOPOLOGY_CHANGE, bool, STATE),
      topologyChangeDetected: attr(IFLA_BR.TOPOLOGY_CHANGE_DETECTED, bool, STATE),
      /** In seconds. */
      helloTimer: attr(IFLA_BR.HELLO_TIMER, longSeconds, STATE),
      /** In seconds. */
      tcnTimer: attr(IFLA_BR.TCN_TIMER, longSeconds, STATE),
      /** In seconds. */
      topologyChangeTimer: attr(IFLA_BR.TOPOLOGY_CHANGE_TIMER, longSeconds, STATE),
      /** In seconds. */
      gcTimer: attr(IFLA_BR.GC_TIMER, longSeconds, STATE),
      fdbLearned: attr(IFLA_BR.FDB_N_LEARNED, u32, STATE),
      mcastHashElasticity: attr(IFLA_BR.MCAST_HASH_ELASTICITY, u32, STATE),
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
      priority: attr(IFLA_BRPORT.PRIORITY, u16),
      cost: attr(IFLA_BRPORT.COST, u32),
      hairpin: attr(IFLA_BRPORT.MODE, bool),
      guard: attr(IFLA_BRPORT.GUARD, bool),
      rootBlock: attr(IFLA_BRPORT.PROTECT, bool),
      fastleave: attr(IFLA_BRPORT.FAST_LEAVE, bool),
      learning: attr(IFLA_BRPORT.LEARNING, bool),
      flood: attr(IFLA_BRPORT.UNICAST_FLOOD, bool),
      mcastFlood: attr(IFLA_BRPORT.MCAST_FLOOD, bool),
      bcastFlood: attr(IFLA_BRPORT.BCAST_FLOOD, bool),
      mcastToUnicast: attr(IFLA_BRPORT.MCAST_TO_UCAST, bool),
      /** 0 is never, 1 automatic, 2 always and 3 for a while. */
      mcastRouter: attr(IFLA_BRPORT.MULTICAST_ROUTER, u8),
      mcastMaxGroups: attr(IFLA_BRPORT.MCAST_MAX_GROUPS, u32),
      mcastEhtHostsLimit: attr(IFLA_BRPORT.MCAST_EHT_HOSTS_LIMIT, u32),
      proxyArp: attr(IFLA_BRPORT.PROXYARP, bool),
      proxyArpWifi: attr(IFLA_BRPORT.PROXYARP_WIFI, bool),
      neighSuppress: attr(IFLA_BRPORT.NEIGH_SUPPRESS, bool),
      neighVlanSuppress: attr(IFLA_BRPORT.NEIGH_VLAN_SUPPRESS, bool),
      /** Whether gratuitous ARP and unsolicited neighbour advertisements pass in spite of `neighSuppress`. */
      neighForwardGrat: attr(later.IFLA_BRPORT.NEIGH_FORWARD_GRAT, bool),
      vlanTunnel: attr(IFLA_BRPORT.VLAN_TUNNEL, bool),
      isolated: attr(IFLA_BRPORT.ISOLATED, bool),
      locked: attr(IFLA_BRPORT.LOCKED, bool),
      mab: attr(IFLA_BRPORT.MAB, bool),
      groupFwdMask: attr(IFLA_BRPORT.GROUP_FWD_MASK, u16),
      /** 0 removes it. */
      backupPort: attr(IFLA_BRPORT.BACKUP_PORT, device),
      backupNhid: attr(IFLA_BRPORT.BACKUP_NHID, u32),
      /** Forgets the learned addresses now. */
      fdbFlush: attr(IFLA_BRPORT.FLUSH, flag, WRITE_ONLY),
      id: attr(IFLA_BRPORT.ID, u16, STATE),
      no: attr(IFLA_BRPORT.NO, u16, STATE),
      bridgeId: attr(IFLA_BRPORT.BRIDGE_ID, bridgeId, STATE),
      rootId: attr(IFLA_BRPORT.ROOT_ID, bridgeId, STATE),
      designatedPort: attr(IFLA_BRPORT.DESIGNATED_PORT, u16, STATE),
      designatedCost: attr(IFLA_BRPORT.DESIGNATED_COST, u16, STATE),
      topologyChangeAck: attr(IFLA_BRPORT.TOPOLOGY_CHANGE_ACK, bool, STATE),
      configPending: attr(IFLA_BRPORT.CONFIG_PENDING, bool, STATE),
      /** In seconds. */
      messageAgeTimer: attr(IFLA_BRPORT.MESSAGE_AGE_TIMER, longSeconds, STATE),
      /** In seconds. */
      forwardDelayTimer: attr(IFLA_BRPORT.FORWARD_DELAY_TIMER, longSeconds, STATE),
      /** In seconds. */
      holdTimer: attr(IFLA_BRPORT.HOLD_TIMER, longSeconds, STATE),
      mrpRingOpen: attr(IFLA_BRPORT.MRP_RING_OPEN, bool, STATE),
      mrpInOpen: attr(IFLA_BRPORT.MRP_IN_OPEN, bool, STATE),
      mcastGroups: attr(IFLA_BRPORT.MCAST_N_GROUPS, u32, STATE),
      mcastEhtHosts: attr(IFLA_BRPORT.MCAST_EHT_HOSTS_CNT, u32, STATE),
    },
    { pad: IFLA_BRPORT.PAD, unknown: 'report' },
  ),
  { transient: ['state'], ranges: { priority: [0, 63], cost: [1, 65535] } },
);
