// linux/if_bridge.h
import { numbered } from '../../codec/internal';

export const BRIDGE_VLANDB = { ENTRY: 1 } as const;

export const BRIDGE_VLANDB_ENTRY = numbered(`
  UNSPEC INFO RANGE STATE TUNNEL_INFO STATS MCAST_ROUTER MCAST_N_GROUPS MCAST_MAX_GROUPS NEIGH_SUPPRESS
`);

export const BRIDGE_VLANDB_TINFO = numbered('UNSPEC ID CMD');

export const BRIDGE_VLAN_INFO = { PVID: 2, UNTAGGED: 4 } as const;

export const BR_STATE = numbered('DISABLED LISTENING LEARNING FORWARDING BLOCKING');

export const MDB_RTR_TYPE = { TEMP_QUERY: 1 } as const;

/** Numbers of Linux 6.13 and later, which the headers that the rest are checked against lack. */
export const later = { BRIDGE_VLANDB_ENTRY: { NEIGH_FORWARD_GRAT: 10 } } as const;
