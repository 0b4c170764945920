// linux/wireguard.h, linux/if_link.h
import { numbered } from '../../codec/internal';

export const WG_KEY_LEN = 32;
export const WG_CMD = numbered('GET_DEVICE SET_DEVICE');

export const WGDEVICE_A = numbered('IFINDEX=1 IFNAME PRIVATE_KEY PUBLIC_KEY FLAGS LISTEN_PORT FWMARK PEERS');
export const WGDEVICE_F = { REPLACE_PEERS: 1 } as const;

export const WGPEER_A = numbered(`
  UNSPEC PUBLIC_KEY PRESHARED_KEY FLAGS ENDPOINT PERSISTENT_KEEPALIVE_INTERVAL LAST_HANDSHAKE_TIME RX_BYTES TX_BYTES
  ALLOWEDIPS PROTOCOL_VERSION
`);
export const WGPEER_F = { REMOVE_ME: 1, REPLACE_ALLOWEDIPS: 2, UPDATE_ONLY: 4 } as const;

export const WGALLOWEDIP_A = numbered('FAMILY=1 IPADDR CIDR_MASK');

export const IFLA_LINKINFO = 18;
export const IFLA_INFO_KIND = 1;
