// The messages that list, add and delete addresses.
import { type Builder, encode, LITTLE } from '../../codec/internal';
import {
  type Call,
  type Decoder,
  type Device,
  deviceIndex,
  list,
  NetlinkError,
  type Operation,
  requestOf,
  type Resolver,
  type Verb,
} from '../../core';
import { ERRNO } from '../../socket';
import { RTM } from '../constants';
import { isIp } from '../fields';
import { normalised, writeNew } from './input';
import { addr, type Address, type AddressInput, ifaddrmsg } from './schema';

export const listed: Decoder<Address> = {
  read(source, offset, length) {
    if (length > 0 && !isIp(source)) return undefined;
    const { peer, ...address } = addr.read(source, offset, length);
    // IPv4 says that a permanent address is preferred for ever, even if it is deprecated.
    if (address.preferredLft === 'forever' && address.flags?.includes('deprecated')) address.preferredLft = 0;
    // The kernel sends the address as IFA_ADDRESS too (IPv4), or only as that (IPv6), unless there is a peer.
    if (peer === undefined || peer === address.address) return address;
    return address.address === undefined ? { ...address, address: peer } : { ...address, peer };
  },
};

export const dump: Verb<Partial<Pick<AddressInput, 'family' | 'dev'>>, Address> = {
  type: RTM.GETADDR,
  request: requestOf(addr, (out, { family, dev }) => addr.write(out, { family, dev })),
  reply: listed,
};

/** The addresses of a device, in the kernel's order. */
export function addressesOf(call: Call, dev: number): Promise<Address[]> {
  return list(call, { ...dump, name: call.name }, { dev }, { keep: (one) => one.dev === dev });
}

export const subject = ({ address, dev }: AddressInput): string => `${address} on ${dev}`;

export function notFound(operation: string, subject: string): NetlinkError {
  return new NetlinkError({ operation, subject, errno: -ERRNO.EADDRNOTAVAIL });
}

/** Gives the first word of the header for an address whose prefix length the caller left out. */
const headerWord: Resolver<{ dev: Device; address: string }> = {
  async resolve(call, { dev, address }) {
    const found = await addressesOf(call, await deviceIndex(call, dev));
    const { family, prefixLength } = found.find((object) => object.address === address) ?? {};
    if (family === undefined) throw notFound(call.name, address);
    const header = encode(ifaddrmsg, { family, prefixLength });
    return LITTLE ? header.readUInt32LE() : header.readUInt32BE();
  },
};

function writeDelete(out: Builder, input: AddressInput): void {
  const { bits, ...fields } = normalised(input);
  const { dev, address, prefixLength } = fields;
  // IPv4 compares the prefix length only when it is given IFA_ADDRESS. IPv6 always does.
  addr.writeWith(out, fields, { peer: prefixLength === undefined ? undefined : address });
  if (prefixLength === undefined && (bits === 128 || fields.peer !== undefined)) {
    out.patch(out.base, () => out.refer(headerWord, { dev, address }));
  }
}

/** The request that adds an address, with the flags that say what becomes of one that exists. */
export function create(flags: number): Verb<AddressInput> {
  return { type: RTM.NEWADDR, flags, request: requestOf(addr, writeNew), subject };
}

export const remove: Operation<AddressInput> = {
  name: 'addr.del',
  type: RTM.DELADDR,
  request: requestOf(addr, writeDelete),
  subject,
};
