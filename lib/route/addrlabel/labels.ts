// linux/if_addrlabel.h: struct ifaddrlblmsg and the IFAL_* attributes.
import {
  attr,
  type Builder,
  formatIp,
  hidden,
  type Input,
  invalid,
  type Output,
  schema,
  struct,
  type Type,
  u32,
  u8,
  withBuilder,
  writePrefix,
} from '../../codec/internal';
import {
  bulk,
  type Call,
  type CallOptions,
  CREATE,
  type Device,
  device,
  deviceIndex,
  type Engine,
  hasCode,
  holdFor,
  list,
  type Many,
  NetlinkError,
  prepare,
  READING,
  type ReadOptions,
  requestOf,
  requireFields,
  type Resolver,
  Resource,
  type ResourceTable,
  type Verb,
} from '../../core';
import { ERRNO } from '../../socket';
import { RTM } from '../constants';
import { family, familyPrefix } from '../fields';
import { type Plan, restore, type Step } from '../restore';
import { sendTogether, writeOf } from '../together';
import { filterOf } from '../verbs';
import { IFAL } from './constants';

export const ifaddrlblmsg = struct({
  /** Always `'inet6'`. */
  family,
  reserved: hidden(u8),
  prefixLength: hidden(u8),
  flags: hidden(u8),
  /** The device that the label holds on. By default 0, which is every device. */
  dev: device,
  sequence: hidden(u32),
});

/** An IPv6 prefix as the kernel stores it, without the bits after its length. */
function networkOf(text: string): string {
  return withBuilder((out) => {
    const length = writePrefix(out, text === 'default' ? '::/0' : text);
    if (out.length !== 16) throw invalid('an IPv6 prefix', text);
    const bytes = out.toBuffer();
    for (let bit = length; bit < 128; bit++) bytes[bit >> 3] &= ~(0x80 >> (bit & 7));
    return formatIp(bytes, 0, 16, length);
  });
}

const wirePrefix = familyPrefix(ifaddrlblmsg.offsetOf('prefixLength'));
const prefix: Type<string> = { read: wirePrefix.read, write: (out, text) => wirePrefix.write(out, networkOf(text)) };

export const addressLabel = schema(
  {
    /** The IPv6 prefix. Input also takes a bare address. */
    prefix: attr(IFAL.ADDRESS, prefix, { always: true }),
    /** A source address is preferred if it has the same label as the destination. */
    label: attr(IFAL.LABEL, u32, { always: true, max: 0xfffffffe }),
  },
  { header: ifaddrlblmsg, tolerate: ['devName'] },
);

/** The label of the IPv6 addresses in a prefix. */
export type AddressLabel = Output<typeof addressLabel> & { devName?: string };

/** The fields that address labels can be filtered by. */
export type AddressLabelFilter = Omit<Input<typeof addressLabel>, 'unknown'>;

/** An address label to get or delete, which `prefix` and `dev` alone identify. */
export type AddressLabelKey = Input<typeof addressLabel> & {
  /** The IPv6 prefix. */
  prefix: string;
};

/** An address label to add or replace. */
export type AddressLabelInput = AddressLabelKey & {
  /** A source address is preferred if it has the same label as the destination. */
  label: number;
};

/** The labels with which every namespace starts. */
const BUILT_IN = new Map(
  [
    ['::1/128', 0],
    ['::/0', 1],
    ['2002::/16', 2],
    ['::/96', 3],
    ['::ffff:0:0/96', 4],
    ['fc00::/7', 5],
    ['2001::/32', 6],
    ['2001:10::/28', 7],
    ['fec0::/10', 11],
    ['3ffe::/16', 12],
  ].map(([text, label]) => [`${networkOf(text as string)} 0`, label]),
);

const subject = ({ prefix, dev }: AddressLabelKey): string => (dev ? `${prefix} on ${dev}` : prefix);
const placeOf = ({ prefix, dev }: { prefix?: string; dev?: Device }): string => `${prefix} ${dev}`;

async function findPlace(call: Call, { prefix, dev }: AddressLabelKey): Promise<string> {
  return placeOf({ prefix: networkOf(prefix), dev: dev ? await deviceIndex(call, dev) : 0 });
}

const dump: Verb<unknown, AddressLabel> = {
  type: RTM.GETADDRLABEL,
  request: requestOf(addressLabel, (out) => addressLabel.write(out, { family: 'inet6' })),
  reply: addressLabel,
  // The kernel has no IPv6.
  emptyOn: ['EOPNOTSUPP'],
};

/** The labels by their places. Of two in one place, the first counts. */
async function readLabels(call: Call): Promise<Map<string, AddressLabel>> {
  const labels = await list(call, { ...dump, name: call.name }, {});
  return new Map(labels.reverse().map((one) => [placeOf(one), one]));
}

/** The places that have a label. They are read once in a call, whose writes then keep the set up to date. */
const takenPlaces: Resolver<undefined, Set<string>> = {
  resolve: async (call) => new Set((await readLabels(call)).keys()),
};

/** The kernel notices a duplicate only if no other prefix of its length stands before it. */
const unlessLabelled: Resolver<AddressLabelKey> = {
  async resolve(call, key) {
    if (!call.client.transport.readsBack) return 0;
    const [place, taken] = await Promise.all([findPlace(call, key), call.lookUp(takenPlaces, undefined)]);
    if (taken.has(place)) throw new NetlinkError({ operation: call.name, subject: subject(key), errno: -ERRNO.EEXIST });
    taken.add(place);
    return 0;
  },
};

function writeLabel(out: Builder, input: AddressLabelInput): void {
  requireFields(input, 'prefix', 'label');
  addressLabel.write(out, input);
}

const insert: Verb<AddressLabelInput> = {
  type: RTM.NEWADDRLABEL,
  flags: CREATE,
  request: requestOf(addressLabel, writeLabel),
  subject,
};

const table: ResourceTable<AddressLabel, AddressLabelFilter, AddressLabelInput, AddressLabelKey> = {
  name: 'addrLabel',
  filter: filterOf(addressLabel),
  dump,
  add: {
    ...insert,
    request: requestOf(addressLabel, (out, input) => {
      writeLabel(out, input);
      holdFor(out, unlessLabelled, { prefix: input.prefix, dev: input.dev });
    }),
  },
  del: {
    type: RTM.DELADDRLABEL,
    request: requestOf(addressLabel, (out, key) => {
      requireFields(key, 'prefix');
      // The kernel insists on a label, which it does not compare.
      addressLabel.writeWith(out, key, { label: 0 });
    }),
    subject,
  },
  gone: ['ESRCH'],
};

/** Checks a label, and gives the steps that overwrite it. The kernel's own way may leave the old one behind the new. */
function planReplacement(input: AddressLabelInput): (call: Call) => Promise<void> {
  prepare({ ...insert, name: 'addrLabel.replace' }, input);
  const given = { ...input };
  return async (call) => {
    const refusals = await sendTogether(call, [writeOf(table.del, given), writeOf(insert, given)]);
    for (const error of refusals.values()) if (!hasCode(error, 'ESRCH')) throw error;
  };
}

const isListed = (input: AddressLabelInput): boolean => input?.family === 'inet6' && typeof input.dev === 'number';

const addListed: Plan<AddressLabelInput> = async (run, items) => {
  const present = await readLabels(run.call);
  // The kernel puts a label for every device before the others of its length, and one for a single device after.
  const ordered = [...items.filter(({ input }) => !input.dev).reverse(), ...items.filter(({ input }) => input.dev)];
  const steps = ordered.flatMap((item): Step<AddressLabelInput>[] => {
    const place = placeOf(item.input);
    const old = present.get(place);
    present.delete(place);
    if (old === undefined || old.label !== BUILT_IN.get(place)) return [{ ...item, verb: table.add }];
    return old.label === item.input.label ? [] : [table.del, insert].map((verb) => ({ ...item, verb }));
  });
  await run.write(steps);
};

/**
 * The labels that steer the choice of an IPv6 source address, as in `ip addrlabel`. A label is identified by `prefix`
 * and `dev` alone.
 * @missing ESRCH
 */
export class AddressLabels extends Resource<AddressLabel, AddressLabelFilter, AddressLabelInput, AddressLabelKey> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, table);
  }

  /**
   * Gives the label of exactly this prefix.
   * @throws `ESRCH` if it has none.
   */
  async get(key: AddressLabelKey, options?: ReadOptions): Promise<AddressLabel> {
    prepare(this.named('get', table.del), key);
    const given = { ...key };
    const find = async (call: Call): Promise<AddressLabel> => {
      const found = (await readLabels(call)).get(await findPlace(call, given));
      if (found) return found;
      throw new NetlinkError({
        operation: call.name,
        subject: subject(given),
        errno: -ERRNO.ESRCH,
        text: 'no such label',
      });
    };
    return await this.engine.run('addrLabel.get', options, find, READING);
  }

  /**
   * Creates many without waiting for each, and gives their count. An array may be a listing: a listed label takes the
   * place of one with which the namespace started, unless that has been changed.
   * @throws `BulkError` if some failed. The others were created.
   */
  override addMany(labels: Many<AddressLabelInput>, options?: CallOptions): Promise<number> {
    return Array.isArray(labels) &&
      this.engine.client.transport.readsBack &&
      labels.length > 0 &&
      labels.every(isListed)
      ? restore(this.engine, 'addrLabel', labels, options, addListed)
      : super.addMany(labels, options);
  }

  /** Creates a label, or overwrites it if it exists. */
  async replace(label: AddressLabelInput, options?: CallOptions): Promise<void> {
    await this.engine.run('addrLabel.replace', options, planReplacement(label));
  }

  /**
   * Creates or overwrites many as `replace` does, and gives their count.
   * @throws `BulkError` if some failed. The others were written.
   */
  replaceMany(labels: Many<AddressLabelInput>, options?: CallOptions): Promise<number> {
    return this.engine.run('addrLabel.replaceMany', options, (call) =>
      bulk(call, this.named('replace', insert), labels, { alone: planReplacement }),
    );
  }
}
