import { ipAddress, writePrefix } from '../../codec/addresses';
import { type Builder, withBuilder } from '../../codec/builder';
import { LITTLE } from '../../codec/bytes';
import { badInput, outOfRange, within } from '../../codec/errors';
import { decode, encode } from '../../codec/type';
import type { Resolver } from '../../core/call';
import { type Device, deviceIndex } from '../../core/devices';
import { list } from '../../core/dump';
import { type Engine, READING } from '../../core/engine';
import { NetlinkError } from '../../core/errors';
import { listCriteria, type Predicate } from '../../core/filter';
import type { Decoder } from '../../core/operation';
import type { ReadOptions } from '../../core/options';
import { Replaceable, type ReplaceableTable, type Verb } from '../../core/resource';
import { ERRNO } from '../../socket/errno';
import { RTM, RTNLGRP } from '../constants';
import { isIp } from '../fields';
import { CREATE, type EventTable, filterOf, REPLACE, requestOf, requireFields } from '../verbs';
import { addr, type Address, type AddressInput, ifaddrmsg } from './schema';

/** The fields that addresses can be filtered by. */
export type AddressFilter = Partial<Omit<AddressInput, 'unknown'>>;

/** The kernel sends the address as IFA_ADDRESS too (IPv4), or only as that (IPv6), unless there is a peer. */
const listed: Decoder<Address> = {
  read(source, offset, length) {
    if (length > 0 && !isIp(source)) return undefined;
    const { peer, ...address } = addr.read(source, offset, length);
    if (peer === undefined || peer === address.address) return address;
    return address.address === undefined ? { ...address, address: peer } : { ...address, peer };
  },
};

interface Prefix {
  address: string;
  bits: number;
  length?: number;
}

function split(key: string, text: string): Prefix {
  try {
    return withBuilder((out) => {
      const length = writePrefix(out, text);
      const address = decode(ipAddress, out.toBuffer());
      return { address, bits: 8 * out.length, length: text.includes('/') ? length : undefined };
    });
  } catch (error) {
    throw within(key, error);
  }
}

/** The input with bare addresses, and the prefix length from wherever it was given. */
function normalised(input: AddressInput): AddressInput & { bits: number } {
  requireFields(input, 'dev', 'address');
  const local = split('address', input.address);
  const peer = input.peer === undefined ? undefined : split('peer', input.peer);
  // As in `ip`, the length that counts is the peer's.
  const written = peer?.length ?? local.length;
  const prefixLength = input.prefixLength ?? written;
  if (written !== undefined && prefixLength !== written) {
    throw within('prefixLength', badInput(`is ${prefixLength}, but the address says /${written}`));
  }
  if (prefixLength !== undefined && prefixLength > local.bits) {
    throw within('prefixLength', outOfRange(`at most ${local.bits}`, prefixLength));
  }
  return { ...input, address: local.address, peer: peer?.address, prefixLength, bits: local.bits };
}

function writeNew(out: Builder, input: AddressInput): void {
  const { bits, ...fields } = normalised(input);
  const { address, validLft, preferredLft } = fields;
  const lifetimes = validLft ?? (preferredLft === undefined ? undefined : 'forever');
  addr.writeWith(out, fields, {
    prefixLength: bits,
    scope: address.startsWith('127.') ? 'host' : 'global',
    validLft: lifetimes,
    preferredLft: lifetimes,
  });
}

const dump: Verb<AddressFilter, Address> = {
  type: RTM.GETADDR,
  request: requestOf(addr, (out, { family, dev }) => addr.write(out, { family, dev })),
  reply: listed,
};

/** Gives the first word of the header for an address whose prefix length the caller left out. */
const headerWord: Resolver<{ dev: Device; address: string }> = {
  async resolve(call, { dev, address }) {
    const found = await list(call, { ...dump, name: call.name }, { dev: await deviceIndex(call, dev) });
    const { family, prefixLength } = found.find((object) => object.address === address) ?? {};
    if (family === undefined) throw notFound(call.name, address);
    const header = encode(ifaddrmsg, { family, prefixLength });
    return LITTLE ? header.readUInt32LE() : header.readUInt32BE();
  },
};

function notFound(operation: string, subject: string): NetlinkError {
  return new NetlinkError({ operation, subject, errno: -ERRNO.EADDRNOTAVAIL });
}

function writeDelete(out: Builder, input: AddressInput): void {
  const { bits, ...fields } = normalised(input);
  const { dev, address, prefixLength } = fields;
  // IPv4 compares the prefix length only when it is given IFA_ADDRESS. IPv6 always does.
  addr.writeWith(out, fields, { peer: prefixLength === undefined ? undefined : address });
  if (prefixLength === undefined && (bits === 128 || fields.peer !== undefined)) {
    out.patch(out.base, () => out.refer(headerWord, { dev, address }));
  }
}

function matchPrefix(key: 'address' | 'peer', text: string): Promise<Predicate<Address>> {
  const { address, length } = split('', text);
  return Promise.resolve(
    (object) => object[key] === address && (length ?? object.prefixLength) === object.prefixLength,
  );
}

const subject = ({ address, dev }: AddressInput): string => `${address} on ${dev}`;

const addresses: ReplaceableTable<Address, AddressFilter, AddressInput> = {
  name: 'addr',
  filter: filterOf<Address>(addr, {
    matchers: {
      address: (text) => matchPrefix('address', text),
      peer: (text) => matchPrefix('peer', text),
      async flags(wanted: Address['flags'], canonical) {
        const flags = ((await canonical(wanted)) as Address['flags']).map((flag) =>
          flag === 'secondary' && wanted.includes?.('temporary') ? 'temporary' : flag,
        );
        return (object) =>
          flags.length === 0 ? object.flags.length === 0 : flags.every((flag) => object.flags.includes(flag));
      },
    },
  }),
  dump,
  add: { type: RTM.NEWADDR, flags: CREATE, request: requestOf(addr, writeNew), subject },
  replace: { type: RTM.NEWADDR, flags: REPLACE, request: requestOf(addr, writeNew), subject },
  del: { type: RTM.DELADDR, request: requestOf(addr, writeDelete), subject },
  gone: ['EADDRNOTAVAIL', 'ENODEV', 'ENXIO'],
  // Secondary addresses are listed after their primary, and go with it.
  toFlush: (objects) => objects.reverse(),
};

export const addressEvents: EventTable<Address> = {
  groups: [RTNLGRP.IPV4_IFADDR, RTNLGRP.IPV6_IFADDR],
  newType: RTM.NEWADDR,
  delType: RTM.DELADDR,
  read: listed,
};

/** IP addresses, as in `ip address`. */
export class Addresses extends Replaceable<Address, AddressFilter, AddressInput> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, addresses);
  }

  /** One address of a device. If it is missing, rejects with `EADDRNOTAVAIL`. */
  async get(key: AddressInput, options?: ReadOptions): Promise<Address> {
    const identified: typeof listCriteria = (table) => {
      requireFields(key, 'dev', 'address');
      return listCriteria(table, key);
    };
    const criteria = this.criteria('get', identified, key);
    return await this.engine.run(
      'addr.get',
      options,
      async (call) =>
        (await this.matching(call, criteria, true))[0] ?? Promise.reject(notFound(call.name, subject(key))),
      READING,
    );
  }
}
