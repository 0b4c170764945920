import type { Builder } from '../../codec/builder';
import { LITTLE } from '../../codec/bytes';
import { NLM_F } from '../../codec/constants';
import { encode } from '../../codec/type';
import type { Call, Resolver } from '../../core/call';
import { type Device, deviceIndex } from '../../core/devices';
import { list } from '../../core/dump';
import { type Engine, READING } from '../../core/engine';
import { NetlinkError } from '../../core/errors';
import { listCriteria } from '../../core/filter';
import type { Decoder } from '../../core/operation';
import type { CallOptions, ReadOptions } from '../../core/options';
import { request } from '../../core/request';
import { Replaceable, type ReplaceableTable, type Verb } from '../../core/resource';
import { ERRNO } from '../../socket/errno';
import { RTM, RTNLGRP } from '../constants';
import { isIp } from '../fields';
import { CREATE, type EventTable, REPLACE, requestOf } from '../verbs';
import { addressFilter } from './filter';
import { changed, normalised, writeNew } from './input';
import { addr, type Address, type AddressInput, ifaddrmsg } from './schema';

/** The fields that addresses can be filtered by. */
export type AddressFilter = Partial<Omit<AddressInput, 'unknown'>> & {
  /** Selects the addresses within this prefix. */
  to?: string;
};

/** The kernel sends the address as IFA_ADDRESS too (IPv4), or only as that (IPv6), unless there is a peer. */
const listed: Decoder<Address> = {
  read(source, offset, length) {
    if (length > 0 && !isIp(source)) return undefined;
    const { peer, ...address } = addr.read(source, offset, length);
    if (peer === undefined || peer === address.address) return address;
    return address.address === undefined ? { ...address, address: peer } : { ...address, peer };
  },
};

export const addressDump: Verb<AddressFilter, Address> = {
  type: RTM.GETADDR,
  request: requestOf(addr, (out, { family, dev }) => addr.write(out, { family, dev })),
  reply: listed,
};

/** Gives the first word of the header for an address whose prefix length the caller left out. */
const headerWord: Resolver<{ dev: Device; address: string }> = {
  async resolve(call, { dev, address }) {
    const found = await list(call, { ...addressDump, name: call.name }, { dev: await deviceIndex(call, dev) });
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

const subject = ({ address, dev }: AddressInput): string => `${address} on ${dev}`;

const addresses: ReplaceableTable<Address, AddressFilter, AddressInput> = {
  name: 'addr',
  filter: addressFilter,
  dump: addressDump,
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

  /** The search for one address, by the fields that identify it. */
  #finder(verb: string, key: AddressInput): (call: Call, last: boolean) => Promise<Address> {
    const identified: typeof listCriteria = (table) => {
      const { dev, address, prefixLength, peer } = normalised(key);
      return listCriteria(table, { dev, address, prefixLength, peer });
    };
    const criteria = this.criteria(verb, identified, key);
    const named = subject(key);
    return async (call, last) =>
      (await this.matching(call, criteria, last))[0] ?? Promise.reject(notFound(call.name, named));
  }

  /** One address of a device. If it is missing, rejects with `EADDRNOTAVAIL`. */
  async get(key: AddressInput, options?: ReadOptions): Promise<Address> {
    const find = this.#finder('get', key);
    return await this.engine.run('addr.get', options, (call) => find(call, true), READING);
  }

  /**
   * Changes the given fields of an address in place, so that its routes and connections stay: the lifetimes, `metric`
   * and `protocol`, and for IPv6 `flags`. If it is missing, rejects with `EADDRNOTAVAIL`.
   */
  async set(address: AddressInput, options?: CallOptions): Promise<void> {
    const find = this.#finder('set', address);
    const operation = this.named('set', { ...addresses.replace, flags: NLM_F.REPLACE });
    // `'+'` may need the prefix length that is about to be found.
    const { bits: _bits, ...changes } = structuredClone({ ...normalised(address), broadcast: address.broadcast });
    await this.engine.run(operation.name, options, async (call) => {
      await request(call, operation, changed(await find(call, false), changes), { last: true });
    });
  }
}
