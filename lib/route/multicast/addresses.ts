import {
  badInput,
  boolean,
  checked,
  checkKeys,
  inField,
  invalid,
  ipAddress,
  linkAddress,
  type Type,
  u8,
  unknownWord,
  withBuilder,
} from '../../codec/internal';
import {
  bulk,
  type Call,
  type CallOptions,
  canonical,
  compileFilter,
  type Criteria,
  type Device,
  device,
  deviceIndex,
  type Engine,
  type Filter,
  type FilterTable,
  flushCriteria,
  type FlushFilter,
  listCriteria,
  type Many,
  NetlinkError,
  READING,
  type ReadOptions,
  request,
  requireFields,
} from '../../core';
import { ERRNO } from '../../socket';
import { fdb } from '../bridge/fdb';
import { linkOf } from '../bridge/links';
import { type MulticastAddress, SOURCES } from './address-sources';
import { isMac } from './mdb-schema';

export type { MulticastAddress } from './address-sources';

/** A link-layer multicast address to add or delete. */
export type MulticastAddressInput = Partial<Omit<MulticastAddress, 'dev'>> & {
  /** The device. */
  dev: Device;
  /** The Ethernet multicast address. */
  address: string;
};

/** The fields that multicast addresses can be filtered by. */
export type MulticastAddressFilter = Partial<Omit<MulticastAddressInput, 'devName' | 'users'>>;

type Steps = (call: Call) => Promise<void>;

const FAMILIES = ['link', 'inet', 'inet6'] as const;
const KEYS = ['dev', 'devName', 'family', 'address', 'users', 'static'];

/** An address of any family as it is listed. Eight bytes in hex would also be an IPv6 address, but no multicast one. */
const canonicalAddress = (text: string): string =>
  canonical(/\.|::|\w{3}/.test(String(text)) ? ipAddress : linkAddress, text);

const TYPES: Record<string, Type | undefined> = { dev: device, static: boolean(u8) };

const filterTable: FilterTable<MulticastAddress> = {
  keys: ['dev', 'family', 'address', 'static'],
  typeOf: (key) => TYPES[key],
  matchers: {
    family(wanted) {
      if (!FAMILIES.includes(wanted)) throw unknownWord('family', wanted, FAMILIES);
      return ({ family }) => family === wanted;
    },
    address(given) {
      const wanted = canonicalAddress(given);
      return ({ address }) => address === wanted;
    },
  },
};

async function matching(call: Call, criteria: Criteria<MulticastAddress>): Promise<MulticastAddress[]> {
  const matches = await compileFilter(call, filterTable, criteria);
  const { family } = criteria.fields as MulticastAddressFilter;
  const lists = [];
  for (const one of family ? [family] : FAMILIES) lists.push(await SOURCES[one](call));
  return lists
    .flat()
    .filter(matches)
    .sort((a, b) => a.dev - b.dev);
}

/** Checks the input, and gives a copy that has its address as it is listed. */
function check(operation: string, input: MulticastAddressInput): MulticastAddressInput {
  return checked(operation, () => {
    requireFields(input, 'dev', 'address');
    checkKeys(input, KEYS);
    inField('dev', () => withBuilder((out) => device.write(out, input.dev)));
    return { ...input, address: inField('address', () => canonicalAddress(input.address)) };
  });
}

function checkWritable(operation: string, { address }: MulticastAddressInput): void {
  checked(operation, () =>
    inField('address', () => {
      if (!isMac(address)) {
        throw badInput(
          "only an Ethernet address can be written; an IP group is joined by a socket, or by addr.add with 'mcautojoin'",
        );
      }
      if ((parseInt(address, 16) & 1) === 0) throw invalid('a multicast address', address);
    }),
  );
}

function refusal(operation: string, { dev, address }: MulticastAddressInput, errno: number, text?: string): Error {
  return new NetlinkError({ operation, subject: `${address} on ${dev}`, errno: -errno, text });
}

async function find(call: Call, { dev, address }: MulticastAddressInput): Promise<MulticastAddress | undefined> {
  const family = address.includes('.') ? 'inet' : /^ff\w\w:/.test(address) ? 'inet6' : 'link';
  const index = await deviceIndex(call, dev);
  return (await SOURCES[family](call)).find((one) => one.dev === index && one.address === address);
}

/** The kinds of device on which the request reaches a forwarding table in place of the list of addresses. */
const FORWARDERS: readonly unknown[] = ['bridge', 'vxlan'];
const LINK_LOCAL = /^01:80:c2:00:00:0/;

/** Netlink writes these addresses only as forwarding entries of the device itself. */
async function write(call: Call, verb: 'add' | 'del', input: MulticastAddressInput): Promise<void> {
  const name = `maddr.${verb}`;
  const { kind } = await linkOf(call, input.dev);
  if (FORWARDERS.includes(kind) || LINK_LOCAL.test(input.address)) {
    const what = FORWARDERS.includes(kind) ? `the multicast addresses of a ${kind}` : 'link-local multicast addresses';
    throw refusal(name, input, ERRNO.EOPNOTSUPP, `netlink cannot change ${what}`);
  }
  await request(call, { ...fdb[verb], name }, { dev: input.dev, lladdr: input.address });
}

function planAddition(given: MulticastAddressInput): Steps {
  const input = check('maddr.add', given);
  checkWritable('maddr.add', input);
  return (call) => write(call, 'add', input);
}

/** A listed address that a socket or the kernel wanted cannot be added for them, but they may want it again. */
function planListedAddition(given: MulticastAddressInput): Steps {
  const input = check('maddr.add', given);
  if (input.family === undefined || (input.family === 'link' && input.static !== false)) return planAddition(input);
  return async (call) => {
    if (await find(call, input)) return;
    throw refusal(
      'maddr.add',
      input,
      ERRNO.EOPNOTSUPP,
      'it was joined by a socket or by the kernel, and only they can',
    );
  };
}

function planRemoval(given: MulticastAddressInput): Steps {
  const input = check('maddr.del', given);
  checkWritable('maddr.del', input);
  return async (call) => {
    // The kernel drops one user of the address, whoever that is.
    const found = await find(call, input);
    if (!found?.static) throw refusal('maddr.del', input, ERRNO.ENOENT, 'no such address was added by hand');
    if (found.users !== 1) throw refusal('maddr.del', input, ERRNO.EBUSY, 'a socket or the kernel uses it too');
    await write(call, 'del', input);
  };
}

/**
 * The multicast addresses that devices listen to, as in `ip maddress`. Link-layer addresses, and IPv4 groups before
 * Linux 6.14, are read from `/proc`.
 */
export class MulticastAddresses {
  readonly #engine: Engine;

  /** @internal */
  constructor(engine: Engine) {
    this.#engine = engine;
  }

  /**
   * Gives all that match.
   * @throws `EOPNOTSUPP` if a family that is asked for is only in `/proc`, and the transport is not to this machine.
   */
  async list(
    filter?: Filter<MulticastAddress, MulticastAddressFilter>,
    options?: ReadOptions,
  ): Promise<MulticastAddress[]> {
    const criteria = checked('maddr.list', () => listCriteria(filterTable, filter));
    return await this.#engine.run('maddr.list', options, (call) => matching(call, criteria), READING);
  }

  /**
   * Makes a device listen to an Ethernet multicast address.
   * @throws `EEXIST` if it does already, and `EOPNOTSUPP` for a bridge, a VXLAN device or a link-local address.
   */
  async add(address: MulticastAddressInput, options?: CallOptions): Promise<void> {
    await this.#engine.run('maddr.add', options, planAddition(address));
  }

  /**
   * Adds many, one after another, and gives their count. A listed address that was not added by hand counts as added
   * if the device listens to it again.
   * @throws `BulkError` if some failed. The others were added.
   */
  addMany(addresses: Many<MulticastAddressInput>, options?: CallOptions): Promise<number> {
    return this.#engine.run('maddr.addMany', options, (call) => inTurn(call, addresses, planListedAddition));
  }

  /**
   * Deletes an address that was added by hand.
   * @throws `ENOENT` if there is none, and `EBUSY` while a socket or the kernel uses it too.
   */
  async del(address: MulticastAddressInput, options?: CallOptions): Promise<void> {
    await this.#engine.run('maddr.del', options, planRemoval(address));
  }

  /**
   * Deletes many as `del` does, one after another, and gives their count.
   * @throws `BulkError` if some failed. The others were deleted.
   */
  delMany(addresses: Many<MulticastAddressInput>, options?: CallOptions): Promise<number> {
    return this.#engine.run('maddr.delMany', options, (call) => inTurn(call, addresses, planRemoval));
  }

  /**
   * Deletes all that match and were added by hand. Gives their count.
   * @throws `BulkError` if some could not be deleted. The others were.
   */
  async flush(filter: FlushFilter<MulticastAddress, MulticastAddressFilter>, options?: CallOptions): Promise<number> {
    const criteria = checked('maddr.flush', () => flushCriteria(filterTable, filter));
    return await this.#engine.run('maddr.flush', options, async (call) => {
      const doomed = (await matching(call, criteria)).filter((one) => one.static);
      return await inTurn(call, doomed, planRemoval);
    });
  }
}

/** A bulk write in which every item takes steps of its own, so that the operation is never sent. */
function inTurn(call: Call, items: Many<MulticastAddressInput>, plan: typeof planAddition): Promise<number> {
  return bulk(call, { name: call.name, type: fdb.add.type, request: { write: () => {} } }, items, { alone: plan });
}
