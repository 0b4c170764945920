// What the keys and values of a set are, and how they lie in the kernel's bytes.
import { NFT, NFT_SET } from './constants';
import type { NftExpression } from './model/expressions';
import { isQueueTypeof, shapesOfTypeof, unpackTypeof } from './typeof';
import { SHAPES } from './vocabulary/keys';
import { type DataType, type Shape, shapeOf, TYPES } from './vocabulary/types';
import { wordFor } from './vocabulary/words';
import { type Numeral, numeral, ones, ordered, words } from './wire/data';
import { OBJECT_TYPES, type ObjectKind, type WireSet } from './wire/messages';
import { numberIn, ORDER, SET_DATA, unpackEntries } from './wire/userdata';

export interface SetType {
  /** Several for a concatenation. */
  readonly key: readonly Shape[];
  /** For a map. */
  readonly data?: readonly Shape[] | 'verdict' | ObjectKind;
  /** Each value is two: the ends of a range. */
  readonly dataInterval?: boolean;
  readonly flags: number;
  /** Ranges that touch or overlap become one. */
  readonly merge?: boolean;
  /** Whether `expires` is listed with its milliseconds. nft's JSON has whole seconds. */
  readonly exactTimes?: boolean;
}

/** Whether the keys are ranges. Such keys are big-endian whatever their type, since the kernel compares bytes. */
export function isInterval({ flags }: SetType): boolean {
  return (flags & NFT_SET.INTERVAL) !== 0;
}

/** Whether each range takes two elements: its start, and one past its end. */
export function isPaired(type: SetType): boolean {
  return isInterval(type) && type.key.length === 1;
}

/** The greatest value of a key that has one field. */
export function greatestKey({ key: [{ bits, size }] }: SetType): Numeral {
  return numeral(ones(bits), size);
}

/** The size in bytes of a key or value. In a concatenation, each field is padded to whole words. */
export function sizeOf(shapes: readonly Shape[]): number {
  return shapes.length === 1 ? shapes[0].size : shapes.reduce((sum, { size }) => sum + 4 * words(size), 0);
}

const TYPE_BITS = 6;

export function typeIdOf(shapes: readonly Shape[]): number {
  return shapes.reduce((id, { type }) => ((id << TYPE_BITS) | type.id) >>> 0, 0);
}

/** The bytes of one value for each shape. */
export function packFields(values: readonly Numeral[], shapes: readonly Shape[], bigEndian: boolean): Numeral {
  if (shapes.length === 1) return packField(values[0], shapes[0], bigEndian);
  return shapes.reduce((bytes: bigint, shape, i) => {
    const room = 32 * words(shape.size);
    return (bytes << BigInt(room)) | (BigInt(packField(values[i], shape, bigEndian)) << BigInt(room - 8 * shape.size));
  }, 0n);
}

export function packField(value: Numeral, { size, host, shift }: Shape, bigEndian: boolean): Numeral {
  const placed = shift === 0 ? value : numeral(BigInt(value) << BigInt(shift), size);
  return ordered(placed, size, host && !bigEndian);
}

export function unpackField(bytes: Numeral, { size, host, shift }: Shape, bigEndian: boolean): Numeral {
  const value = ordered(bytes, size, host && !bigEndian);
  return shift === 0 ? value : numeral(BigInt(value) >> BigInt(shift), size);
}

/** The reverse of `packFields`. */
export function unpackFields(bytes: Numeral, shapes: readonly Shape[], bigEndian: boolean): Numeral[] {
  if (shapes.length === 1) return [unpackField(bytes, shapes[0], bigEndian)];
  let below = sizeOf(shapes);
  return shapes.map((shape) => {
    const field = (BigInt(bytes) >> BigInt(8 * (below - shape.size))) & ones(8 * shape.size);
    below -= 4 * words(shape.size);
    return unpackField(numeral(field, shape.size), shape, bigEndian);
  });
}

const byId = new Map<number, DataType>(Object.values(TYPES).map((type) => [type.id, type]));

/** The shapes of a key or value, and its `typeof` if the set has one that fits. */
function readShapes(
  id: number,
  size: number,
  order: Buffer | undefined,
  stored: Buffer | undefined,
): [Shape[], NftExpression?] {
  const expression = unpackTypeof(stored);
  try {
    const shapes = expression === undefined ? [] : shapesOfTypeof(expression);
    if (sizeOf(shapes) === size) return [shapes, expression];
  } catch {
    // Such as `ct saddr`, whose family is not stored. The type's number says enough.
  }
  const types: DataType[] = [];
  for (let rest = id; rest !== 0; rest >>>= TYPE_BITS) types.unshift(byId.get(rest & 63) ?? TYPES.integer);
  const shapes = types.map((type) => shapeOf(type, type.bits || 32));
  if (types.length > 0 && types.every(({ bits }) => bits > 0) && sizeOf(shapes) === size) return [shapes];
  if (types.length > 1 && sizeOf(shapes) === size) return [shapes];
  const type = types.length === 1 && types[0].bits === 0 ? types[0] : TYPES.integer;
  return [[shapeOf(type, 8 * size, type !== TYPES.string && numberIn(order) === ORDER.host)]];
}

/** The type of a set that the kernel listed. */
export function readSetType(
  set: WireSet,
): SetType & { keyOf?: NftExpression; dataOf?: NftExpression; hasQueues?: boolean } {
  const { flags = 0, dataType = 0, dataSize = 0 } = set;
  const entries = unpackEntries(set.userdata);
  const dataInterval = Boolean(numberIn(entries[SET_DATA.dataInterval]));
  const [key, keyOf] = readShapes(set.keyType, set.keySize, entries[SET_DATA.keyOrder], entries[SET_DATA.keyOf]);
  const common = { key, keyOf, flags, dataInterval, merge: Boolean(numberIn(entries[SET_DATA.merge])) };
  if (flags & NFT_SET.OBJECT) return { ...common, data: wordFor(OBJECT_TYPES, set.objectType) };
  if (!(flags & NFT_SET.MAP)) return common;
  if (dataType === NFT.DATA_VERDICT) return { ...common, data: 'verdict' };
  const size = dataInterval ? dataSize / 2 : dataSize;
  if (size === 2 && isQueueTypeof(entries[SET_DATA.dataOf])) return { ...common, data: [SHAPES.u16], hasQueues: true };
  const [data, dataOf] = readShapes(dataType, size, entries[SET_DATA.dataOrder], entries[SET_DATA.dataOf]);
  return { ...common, data, dataOf };
}
