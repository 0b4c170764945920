// linux/if_link.h: IFLA_HSR_*. High-availability Seamless Redundancy and the Parallel Redundancy Protocol.
import { attr, convert, enumeration, lowered, mac, schema, u16, u8 } from '../../../codec/internal';
import { device } from '../../../core';
import { READ_ONLY, STATE } from '../fields';
import { HSR_PROTOCOL, IFLA_HSR } from './constants';
import { replaceableKind } from './kind';

// The kernel takes the last byte, and lists the whole address.
const lastByte = convert(mac, { read: (address) => parseInt(address.slice(-2), 16), write: String });

const PORTS = ['slave1', 'slave2', 'interlink'];
/** Linux 6.12 takes these, and does not list them. */
const SOMETIMES_LISTED = ['version', 'interlink'];

export const hsr = replaceableKind(
  schema({
    /** The first of the two devices that each frame is sent on. It is required. */
    slave1: attr(IFLA_HSR.SLAVE1, device),
    /** The second of the two devices that each frame is sent on. It is required. */
    slave2: attr(IFLA_HSR.SLAVE2, device),
    /** In HSR, the device that leads to hosts outside the ring. By default none. Older kernels ignore it. */
    interlink: attr(IFLA_HSR.INTERLINK, device),
    /** The last byte of the address `01:15:4e:00:01:xx` that supervision frames go to. By default 0. */
    supervision: [attr(IFLA_HSR.SUPERVISION_ADDR, lastByte, READ_ONLY), attr(IFLA_HSR.MULTICAST_SPEC, u8)] as const,
    /** The protocol that it speaks. By default `'hsr'`. */
    protocol: attr(IFLA_HSR.PROTOCOL, enumeration(u8, lowered(HSR_PROTOCOL))),
    /** The version of HSR: 0 (the default) for that of 2010, or 1 for that of 2012. Linux 6.12 does not list it. */
    version: attr(IFLA_HSR.VERSION, u8, { max: 1 }),
    /** The sequence number of its next frame. */
    seqNr: attr(IFLA_HSR.SEQ_NR, u16, STATE),
  }),
  {
    lower: PORTS,
    fixed: [...PORTS, 'supervision', 'protocol', 'version'],
    transient: ['seqNr'],
    holds: (key, _, listed) => (SOMETIMES_LISTED.includes(key) && !(key in listed) ? true : undefined),
  },
);
