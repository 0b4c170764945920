// The wire format of WireGuard. linux/wireguard.h.
import {
  attr,
  convert,
  counter64,
  flagSet,
  type Input,
  ipAddress,
  lowered,
  nestedArray,
  number64,
  schema,
  struct,
  u16,
  u32,
  u8,
  withBuilder,
  writePrefix,
} from '../../codec/internal';
import { device, deviceName } from '../../core';
import { AF } from '../../socket';
import { defineFamily } from '../definition';
import { ALWAYS, READ_ONLY, socketAddress } from '../fields';
import { WG_CMD, WGALLOWEDIP_A, WGDEVICE_A, WGDEVICE_F, WGPEER_A, WGPEER_F } from './constants';
import { key, optionalKey } from './keys';

/** A prefix. A bare address stands for itself. */
export const allowedIp = convert(
  schema(
    {
      family: attr(WGALLOWEDIP_A.FAMILY, u16),
      address: attr(WGALLOWEDIP_A.IPADDR, ipAddress),
      prefixLength: attr(WGALLOWEDIP_A.CIDR_MASK, u8),
    },
    { unknown: 'drop' },
  ),
  {
    read: ({ address, prefixLength }) => `${address}/${prefixLength}`,
    write(prefix: string) {
      const prefixLength = withBuilder((out) => writePrefix(out, prefix));
      return { family: prefix.includes(':') ? AF.INET6 : AF.INET, address: prefix.split('/')[0], prefixLength };
    },
  },
);

/** A `__kernel_timespec` as milliseconds since 1970. Zero means never. */
const time = convert(struct({ seconds: number64(), nanoseconds: number64() }), {
  read: ({ seconds, nanoseconds }) => (seconds * 1000 + Math.floor(nanoseconds / 1e6) || undefined) as number,
  write: () => ({}),
});

export const peer = schema(
  {
    publicKey: attr(WGPEER_A.PUBLIC_KEY, key, { required: true }),
    presharedKey: attr(WGPEER_A.PRESHARED_KEY, optionalKey, { sparse: true }),
    flags: attr(WGPEER_A.FLAGS, flagSet(u32, lowered(WGPEER_F))),
    endpoint: attr(WGPEER_A.ENDPOINT, socketAddress),
    persistentKeepalive: attr(WGPEER_A.PERSISTENT_KEEPALIVE_INTERVAL, u16),
    lastHandshake: attr(WGPEER_A.LAST_HANDSHAKE_TIME, time, { sparse: true, readOnly: true }),
    rxBytes: attr(WGPEER_A.RX_BYTES, counter64(), READ_ONLY),
    txBytes: attr(WGPEER_A.TX_BYTES, counter64(), READ_ONLY),
    allowedIps: attr(WGPEER_A.ALLOWEDIPS, nestedArray(allowedIp, { id: 0 })),
    protocolVersion: attr(WGPEER_A.PROTOCOL_VERSION, u32, { readOnly: true, details: true }),
  },
  { ignore: [WGPEER_A.UNSPEC], unknown: 'report' },
);

export const settings = schema(
  {
    dev: attr(WGDEVICE_A.IFINDEX, device, ALWAYS),
    name: attr(WGDEVICE_A.IFNAME, deviceName, READ_ONLY),
    privateKey: attr(WGDEVICE_A.PRIVATE_KEY, optionalKey, { sparse: true }),
    publicKey: attr(WGDEVICE_A.PUBLIC_KEY, key, READ_ONLY),
    flags: attr(WGDEVICE_A.FLAGS, flagSet(u32, lowered(WGDEVICE_F))),
    listenPort: attr(WGDEVICE_A.LISTEN_PORT, u16),
    fwmark: attr(WGDEVICE_A.FWMARK, u32),
    peers: attr(WGDEVICE_A.PEERS, nestedArray(peer, { id: 0 })),
  },
  { unknown: 'report' },
);

/** A peer, or a part of one, in a request. */
export type PeerMessage = Input<typeof peer>;
/** One request. */
export type DeviceMessage = Input<typeof settings>;

export const wireguard = defineFamily({
  name: 'wireguard',
  secret: true,
  attributes: settings,
  operations: {
    getDevice: { command: WG_CMD.GET_DEVICE, readOnly: true },
    setDevice: { command: WG_CMD.SET_DEVICE },
  },
});
