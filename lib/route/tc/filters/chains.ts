// Chains of filters. Their messages are those of filters, with no priority or handle.
import {
  attr,
  badInput,
  type Builder,
  checkKeys,
  decode,
  defined,
  type Output,
  schema,
  u32,
} from '../../../codec/internal';
import {
  type Call,
  CREATE,
  type Decoder,
  type Engine,
  listCriteria,
  prepare,
  type Read,
  READING,
  type ReadOptions,
  requestOf,
  requireFields,
  Resource,
  type ResourceTable,
} from '../../../core';
import { ERRNO } from '../../../socket';
import { RTM } from '../../constants';
import type { SettingsOfKind } from '../../kinds';
import { TCA } from '../constants';
import { found, lacksKind, moduleHint, optionsOf, subjectOf } from '../message';
import { guardFilter, guardPlace } from './checks';
import { filterHeader } from './common';
import { impliedProtocol } from './flower';
import { filterOptions } from './kinds';
import { placesOf, type TcFilterPlace, withoutFalseEgress } from './places';
import {
  filter,
  formatParent,
  parseParent,
  type TcFilter,
  type TcFilterFields,
  type TcFilterInput,
  type TcFilterKinds,
} from './schema';

/** A chain of filters. Its place and its number together tell it from every other. */
export interface TcChain extends TcFilterPlace {
  /** The device's index, unless it is in a shared block. */
  dev?: number;
  /** Its number. */
  chain: number;
  /** The kind of its template, if it has one. */
  kind?: string;
  /** The Ethernet type that the template's keys are for. */
  protocol?: TcFilter['protocol'];
  /** The template: a filter in the chain can compare only the bits that these keys do. Their values mean nothing. */
  options?: Output<TcFilterKinds['flower']>;
  /** The name of `dev`. It is read only with `{ names: true }`. */
  devName?: string;
}

/** One chain: where it is, and its number. */
export interface TcChainKey extends TcFilterPlace {
  /** Its number. */
  chain: number;
}

/** A chain to add. */
export interface TcChainInput extends TcChainKey {
  /** The kind of its template. Only `'flower'` has templates. By default it has none. */
  kind?: string;
  /** The Ethernet type that the template's keys are for. By default `'all'`. */
  protocol?: TcFilterFields['protocol'];
  /** The template: a filter in the chain can compare only the bits that these keys do. Their values mean nothing. */
  options?: SettingsOfKind<TcFilterKinds, 'flower'>;
}

/** The fields that chains can be selected by. Those in a shared block have no `dev` or `parent`. */
export interface TcChainFilter extends TcFilterPlace {
  /** Only the chains with this number. */
  chain?: number;
}

const KEYS = ['dev', 'parent', 'block', 'chain', 'kind', 'protocol', 'options', 'devName'];

function writeKey(out: Builder, key: TcChainKey): void {
  requireFields(key, 'chain');
  checkKeys(key, KEYS);
  const { dev, parent, block, chain } = key;
  filter.write(out, { dev, parent, block, chain });
  guardPlace(out, key);
}

function writeChain(out: Builder, input: TcChainInput): void {
  requireFields(input, 'chain');
  checkKeys(input, KEYS);
  const { kind, protocol, options } = input;
  if (kind === undefined && (protocol ?? options) !== undefined) throw badInput("a template needs the kind 'flower'");
  if (kind === undefined) return writeKey(out, input);
  const ignored = (['classid', 'actions', 'flags'] as const).find((key) => options?.[key] !== undefined);
  if (ignored) throw badInput(`options.${ignored}: a template has only keys`);
  const template = { ...input, protocol: protocol ?? 'all', options: optionsOf(filterOptions, input) } as TcFilterInput;
  filter.write(out, template);
  guardFilter(out, template);
}

const templateProtocol = schema(
  { protocol: attr(TCA.OPTIONS, impliedProtocol) },
  { header: filterHeader, unknown: 'drop' },
);

/** Reads the message of a chain. Flower's keys are read by the protocol in the header, which the kernel leaves out. */
export const chainMessage: Decoder<TcChain> = {
  read(source, offset, length) {
    const bytes = Buffer.from(source.bytes.subarray(offset, offset + length));
    const { kind } = filter.read(source, offset, length) as Partial<TcFilter>;
    if (kind === 'flower')
      bytes.writeUInt16BE(templateProtocol.read(source, offset, length).protocol, filterHeader.offsetOf('protocol'));
    const { dev, parent, block, chain, protocol, options } = decode(filter, bytes);
    return defined({ dev, parent, block, chain, kind, protocol: kind && protocol, options }) as TcChain;
  },
};

/** The kernel gives the handle of the qdisc as the parent, even for a chain of a class or of egress. */
function listedAt({ parent }: TcChainFilter): Decoder<TcChain> {
  const asked = parent === undefined ? 0 : parseParent(parent);
  return {
    read(source, offset, length) {
      const chain = chainMessage.read(source, offset, length);
      if (chain?.parent !== undefined && asked !== 0) chain.parent = formatParent(asked);
      return chain;
    },
  };
}

const subject = (key: TcChainKey): string => `${subjectOf(key)} chain ${key.chain}`;

const chains: ResourceTable<TcChain, TcChainFilter, TcChainInput, TcChainKey> = {
  name: 'tc.chain',
  filter: {
    keys: ['dev', 'parent', 'block', 'chain'],
    typeOf: (key) => (key === 'dev' ? filterHeader.typeOf(key) : key === 'parent' ? undefined : u32),
    matchers: { parent: (wanted: string) => (parseParent(wanted), ({ parent }) => parent !== undefined) },
  },
  dump: {
    type: RTM.GETCHAIN,
    request: requestOf(filter, (out, { dev, parent, block, chain }) =>
      filter.write(out, { dev, parent, block, chain }),
    ),
  },
  replyTo: listedAt,
  async split(call, { chain, ...place }) {
    // An ingress qdisc answers to every minor number, that of egress too.
    const places = await withoutFalseEgress(call, await placesOf(call, place));
    return places.map((one) => ({ ...one, chain }));
  },
  add: {
    type: RTM.NEWCHAIN,
    flags: CREATE,
    request: requestOf(filter, writeChain),
    subject,
    hint: (refusal, { kind }) => (lacksKind(refusal, /classifier not found/) ? moduleHint([`cls_${kind}`]) : undefined),
  },
  // For a chain or a qdisc that is missing, the kernel says EINVAL.
  del: {
    type: RTM.DELCHAIN,
    request: requestOf(filter, writeKey),
    subject,
    errnoAliases: { [ERRNO.EINVAL]: ERRNO.ENOENT },
  },
  gone: ['ENOENT', 'ENODEV'],
};

/**
 * Chains of filters, as in `tc chain`. Deleting one deletes its filters.
 * @missing ENOENT
 */
export class TcChains extends Resource<TcChain, TcChainFilter, TcChainInput, TcChainKey> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, chains);
  }

  /**
   * Gives one chain.
   * @throws `ENOENT` if it is missing.
   */
  async get<const O extends ReadOptions = ReadOptions>(key: TcChainKey, options?: O): Promise<Read<TcChain, O>> {
    const name = 'tc.chain.get';
    prepare({ ...chains.del, name }, key);
    const { dev, parent, block, chain } = key;
    const criteria = this.criteria('get', listCriteria, defined({ dev, parent, block, chain }));
    const read = async (call: Call): Promise<TcChain> => found(name, key, await this.matching(call, criteria, true));
    return (await this.engine.run(name, options, read, READING)) as Read<TcChain, O>;
  }
}
