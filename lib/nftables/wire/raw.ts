// What the kernel listed, in a form that it takes back. It lists some attributes that it refuses in a request.
import { DecodeError, eachAttribute, encode, LITTLE, NLA, viewOf } from '../../codec/internal';
import { compact } from '../compact';
import { NFT_DYNSET, NFT_OBJECT, NFT_SET, NFT_SET_ELEM } from '../constants';
import type { NftKernelExpression, NftRawSet } from '../model/statements';
import type { Numeral, Sized } from './data';
import { held, holding, type Instruction, type InstructionDraft } from './instructions';
import { element, type WireElement, type WireSet } from './messages';

/** `NFT_QUOTA_F_DEPLETED` */
const DEPLETED = 2;

function writable(instruction: Instruction): InstructionDraft {
  const { name, data } = instruction;
  if (name === 'quota' && data.flags & DEPLETED) return { name, data: { ...data, flags: data.flags & ~DEPLETED } };
  if (name === 'exthdr' && data.flags === 0) return { name, data: compact({ ...data, flags: undefined }) };
  if (name !== 'dynset' || data.set === undefined) return instruction;
  const { expr: _one, exprs: _several, timeout, flags = 0, ...rest } = data;
  const statements = held(data).map(writable);
  return {
    name,
    data: compact({
      ...rest,
      ...holding(statements),
      timeout: timeout || undefined,
      flags: flags | (statements.length > 1 ? NFT_DYNSET.F_EXPR : 0),
    }),
  };
}

export function rawExpression(instruction: Instruction): NftKernelExpression {
  return writable(instruction) as NftKernelExpression;
}

/** `NFTA_TUNNEL_KEY_OPTS` */
const TUNNEL_OPTIONS = 9;

/** The attributes of an object of this type. The kernel lists Geneve options without the flag that it demands of a nest. */
export function rawObjectData(type: number, data: string): string {
  if (type !== NFT_OBJECT.TUNNEL) return data;
  const bytes = Buffer.from(data, 'hex');
  const view = viewOf(bytes);
  eachAttribute(view, 0, bytes.length, (id, offset, length) => {
    if (id !== TUNNEL_OPTIONS) return;
    eachAttribute(view, offset, offset + length, (kind, at) => view.setUint16(at - 2, kind | NLA.F_NESTED, LITTLE));
  });
  return bytes.toString('hex');
}

function rawElement(listed: WireElement, { keySize, dataSize = 0 }: WireSet, hasKeyEnd: boolean): string {
  const sized = (value: Numeral | undefined, size: number): Sized | undefined =>
    value === undefined ? undefined : { value, size };
  const { key, keyEnd, data, expr: _one, exprs: _several, ...rest } = listed;
  return encode(element, {
    ...rest,
    ...holding(held(listed).map(writable)),
    key: sized(key, keySize),
    keyEnd: hasKeyEnd ? sized(keyEnd, keySize) : undefined,
    data: typeof data === 'object' ? data : sized(data, dataSize),
  }).toString('hex');
}

/** The order in which the kernel takes the starts and ends of ranges: upwards, and an end before a start. */
function ascending(a: WireElement, b: WireElement): number {
  const [first, second] = [a.key ?? Infinity, b.key ?? Infinity];
  const endOf = ({ flags = 0 }: WireElement): number => flags & NFT_SET_ELEM.INTERVAL_END;
  return first < second ? -1 : first > second ? 1 : endOf(b) - endOf(a);
}

/** The set's types, and these elements. */
export function rawSet(wire: WireSet, elements?: readonly WireElement[]): NftRawSet {
  const { flags = 0, keyType, keySize, dataType, dataSize, objectType, desc } = wire;
  if (elements?.length && !keySize) throw new DecodeError('elements of a set whose keys have no size', 0);
  const fields = desc?.fields?.map(({ size }) => size);
  const hasKeyEnd = (flags & NFT_SET.CONCAT) !== 0 || (fields?.length ?? 0) > 1;
  return compact({
    ...{ flags, keyType, keySize, dataType, dataSize, objectType, fields },
    size: flags & NFT_SET.ANONYMOUS ? desc?.size : undefined,
    userdata: wire.userdata?.toString('hex'),
    elem: elements && [...elements].sort(ascending).map((listed) => rawElement(listed, wire, hasKeyEnd)),
  });
}
