// linux/if_bridge.h, linux/if_ether.h, linux/in.h, linux/mroute.h
import { numbered } from '../../codec/internal';

export const MDBA = { MDB: 1, ROUTER: 2, SET_ENTRY: 1, SET_ENTRY_ATTRS: 2 } as const;
export const MDBA_MDB_EATTR = numbered(
  'UNSPEC TIMER SRC_LIST GROUP_MODE SOURCE RTPROT DST DST_PORT VNI IFINDEX SRC_VNI',
);
export const MDBA_MDB_SRCATTR = numbered('UNSPEC ADDRESS TIMER');
export const MDBA_ROUTER_PATTR = numbered('UNSPEC TIMER TYPE INET_TIMER INET6_TIMER VID');

export const MDBE_ATTR = numbered('UNSPEC SOURCE SRC_LIST GROUP_MODE RTPROT DST DST_PORT VNI IFINDEX SRC_VNI');
export const MDBE_SRC_LIST = { ENTRY: 1 } as const;
export const MDBE_SRCATTR = { ADDRESS: 1 } as const;

export const MDB = { TEMPORARY: 0, PERMANENT: 1 } as const;
export const MDB_FLAGS = { OFFLOAD: 1, FAST_LEAVE: 2, STAR_EXCL: 4, BLOCKED: 8 } as const;
export const MCAST = { EXCLUDE: 0, INCLUDE: 1 } as const;
export const ETH_P = { IP: 0x0800, IPV6: 0x86dd } as const;

export const IPMRA_TABLE = { ID: 1, VIFS: 6 } as const;
export const IPMRA_VIFA = { IFINDEX: 1, VIF_ID: 2 } as const;
export const MAXVIFS = 32;
