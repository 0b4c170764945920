// What the kernel takes from a device for the defaults of its qdiscs and classes. linux/rtnetlink.h: struct ifinfomsg.
import { attr, hidden, s32, schema, struct, u16, u32 } from '../../codec/internal';
import { type Call, onlyReply, request, type Resolver } from '../../core';
import { RTM } from '../constants';
import { ARPHRD, IFLA } from '../link/constants';

export interface DeviceSizes {
  /** The bytes of the largest packet, with its link header. */
  packet: number;
  /** The packets that its transmit queue holds. */
  queue: number;
}

const link = schema(
  { mtu: attr(IFLA.MTU, u32, { always: true }), txqlen: attr(IFLA.TXQLEN, u32, { always: true }) },
  {
    header: struct({ family: hidden(u16), type: u16, index: s32, flags: hidden(u32), change: hidden(u32) }),
    unknown: 'drop',
  },
);

const ETHERNET_HEADER = 14;

/** The kernel does not report the size of a link header, so it is taken to be Ethernet's or none. */
async function readSizes(call: Call, index: number): Promise<DeviceSizes> {
  const get = { name: call.name, type: RTM.GETLINK, request: link, reply: link, readOnly: true };
  const { type, mtu, txqlen } = onlyReply(call, await request(call, get, { index }));
  const header = type === ARPHRD.ETHER || type === ARPHRD.LOOPBACK ? ETHERNET_HEADER : 0;
  return { packet: mtu + header, queue: txqlen };
}

const sizes: Resolver<number, DeviceSizes> = { resolve: readSizes };

/** Reads a device at most once in a call. */
export function sizesOf(call: Call, index: number): Promise<DeviceSizes> {
  return call.lookUp(sizes, index);
}
