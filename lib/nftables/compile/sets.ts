// Sets and maps: named ones, those that a rule brings along, and changes to their elements.
import { badInput, type Fields, inField, type Input, NLM_F, unknownWord } from '../../codec/internal';
import { blame } from '../blame';
import { NFT, NFT_MSG, NFT_SET } from '../constants';
import { isInterval, isPaired, type SetType, sizeOf, typeIdOf } from '../set-type';
import { packTypeof, QUEUE_TYPEOF, shapesOfTypeof, VERDICT_TYPEOF, withoutOperators } from '../typeof';
import { SHAPES } from '../vocabulary/keys';
import { type Shape, shapeOf, type TypeName, TYPES } from '../vocabulary/types';
import { bitsFor, listOf, numberFor, SET_FLAGS, SET_POLICIES } from '../vocabulary/words';
import { holding } from '../wire/instructions';
import { OBJECT_TYPES, setMessage } from '../wire/messages';
import { commentBytes, type Entries, ORDER, packEntries, SET_DATA } from '../wire/userdata';
import type { Batch, KnownSet, TableName } from './batch';
import { changeConcatenations } from './concatenated-ranges';
import { changeFlags, markDynamic, wasMadeDynamic } from './dynamic-sets';
import { ELEMENT_MESSAGES, type ElementVerb, ElementWriter, sendEntries } from './element-writer';
import { arrange, entriesOf, entryAt, isRange, itemsOf, type SetEntry, withAllStatements } from './elements';
import { integerOf, kindOf, millisecondsOf, switchOf } from './operands';
import { changeRanges } from './range-changes';
import { rawTypes, sendRawElements } from './raw';
import { statefulList } from './stateful';

interface Extras extends Input<typeof setMessage> {
  keyOf?: Entries;
  dataOf?: Entries;
  comment?: Buffer;
  size?: number;
}

function orderOf(shapes: SetType['data']): number {
  if (typeof shapes !== 'object' || shapes.length > 1) return ORDER.none;
  return shapes[0].host || shapes[0].type.notation === 'string' ? ORDER.host : ORDER.big;
}

/** Writes the message that makes a set. */
export function declare(
  batch: Batch,
  place: TableName,
  name: string,
  type: SetType,
  extras: Extras,
  create = 0,
): KnownSet {
  const { key, data, dataInterval } = type;
  const { keyOf, dataOf, comment, size, ...attributes } = extras;
  const ranged = isInterval(type) && key.length > 1;
  const isMap = data === 'verdict' || typeof data === 'object';
  const id = batch.nextId();
  const fields = ranged ? key.map((shape) => ({ size: shape.size })) : undefined;
  batch.send(NFT_MSG.NEWSET, NLM_F.CREATE | create, setMessage, {
    family: place.family,
    table: place.table,
    name,
    id,
    flags: type.flags | (ranged ? NFT_SET.CONCAT : 0) | (isMap ? NFT_SET.MAP : data ? NFT_SET.OBJECT : 0),
    keyType: typeIdOf(key),
    keySize: sizeOf(key),
    dataType: typeof data === 'object' ? typeIdOf(data) : isMap ? NFT.DATA_VERDICT : undefined,
    dataSize: typeof data === 'object' ? sizeOf(data) * (dataInterval ? 2 : 1) : undefined,
    objectType: isMap || data === undefined ? undefined : OBJECT_TYPES[data],
    desc: size || fields ? { size: size || undefined, fields } : undefined,
    userdata: packEntries([
      [SET_DATA.keyOrder, orderOf(key)],
      [SET_DATA.dataOrder, isMap ? orderOf(data) : undefined],
      [SET_DATA.merge, type.merge ? 1 : undefined],
      [SET_DATA.keyOf, keyOf],
      [SET_DATA.dataOf, data === 'verdict' && keyOf ? VERDICT_TYPEOF : dataOf],
      [SET_DATA.dataInterval, isMap ? Number(dataInterval === true) : undefined],
      [SET_DATA.comment, comment],
    ]),
    ...attributes,
  });
  return { name, type, id };
}

/** A `typeof` for keys whose type does not give their width, if the expression can be stored as one. */
export function typeofFor({ modern }: Batch, expression: unknown, shapes: readonly Shape[]): Entries | undefined {
  if (shapes.every(({ type }) => type.bits > 0)) return undefined;
  try {
    const fields = withoutOperators(expression);
    return sizeOf(shapesOfTypeof(fields)) === sizeOf(shapes) ? packTypeof(fields, modern) : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Makes the set of a meter. As in nft 1.0.6 it is anonymous, and so belongs to its rule. It has a name like any other set,
 * as in later versions, if the batch asks for that or if a second rule uses it.
 */
export function declareMeter(batch: Batch, place: TableName, name: string, type: SetType, extras: Extras): KnownSet {
  const { sets } = batch.table(place);
  const before = sets.get(name);
  // A command is compiled again after it has asked the kernel something.
  if (before?.meterOf !== undefined && before.meterOf !== batch.command) {
    changeFlags(batch, before, (flags) => flags & ~NFT_SET.ANONYMOUS);
    return before;
  }
  const start = batch.out.length;
  const flags = type.flags | (batch.modern ? 0 : NFT_SET.ANONYMOUS);
  const set = declare(batch, place, name, { ...type, flags }, extras);
  sets.set(name, { ...set, meterOf: batch.command, declarations: [[start, batch.out.length]] });
  return set;
}

const catchAllsOf = (entries: readonly SetEntry[]): SetEntry[] => entries.filter((entry) => !isRange(entry));

/** Makes the constant set or map that a rule holds in braces. */
export function anonymousSet(
  batch: Batch,
  place: TableName,
  base: Omit<SetType, 'flags'>,
  items: readonly unknown[],
  keyExpression: unknown,
): KnownSet {
  if (items.length === 0) throw badInput('a set in a rule cannot be empty');
  const flags = NFT_SET.ANONYMOUS | NFT_SET.CONSTANT;
  let type: SetType = { ...base, flags };
  let entries = entriesOf(items, type, batch.devices);
  if (entries.some(({ ranged }) => ranged)) type = { ...base, flags: flags | NFT_SET.INTERVAL };
  if (isPaired(type)) entries = [...arrange(entries.filter(isRange), type.data === undefined), ...catchAllsOf(entries)];
  const size = isPaired(type) ? 2 * entries.length + 1 : entries.length;
  const isValue = type.data === 'verdict' || typeof type.data === 'object';
  const name = type.data === undefined ? '__set%d' : isValue ? '__map%d' : '__objmap%d';
  const set = declare(batch, place, name, type, { size, keyOf: typeofFor(batch, keyExpression, type.key) });
  sendEntries(batch, NFT_MSG.NEWSETELEM, NLM_F.CREATE, place, set, entries);
  return set;
}

function shapeNamed(name: unknown): Shape {
  const type = Object.hasOwn(TYPES, name as string) ? TYPES[name as TypeName] : undefined;
  if (type === undefined) throw blame(name, unknownWord('data type', name, Object.keys(TYPES)));
  if (type.bits === 0) throw blame(name, badInput(`the type ${type.name} has no width of its own: use 'typeof'`));
  return shapeOf(type);
}

/** The shapes for a set's `type` or `map`, and the `typeof` to store. */
function shapesNamed(names: unknown, expression: unknown, modern: boolean): [Shape[], Entries?] {
  if (kindOf(names) === 'typeof') expression = (names as Fields).typeof;
  if (expression !== undefined) return [shapesOfTypeof(expression), packTypeof(expression, modern)];
  const list = typeof names === 'string' ? names.split(' . ') : listOf(names);
  if (list.length === 0) throw badInput('is required');
  if (list.length > 5) throw badInput("more than 5 fields need 'typeof'");
  return [list.map(shapeNamed)];
}

export const SET_KEYS = [
  'type',
  'typeof',
  'policy',
  'flags',
  'dynamic',
  'auto-merge',
  'elem',
  'timeout',
  'gc-interval',
  'size',
  'stmt',
  'raw',
];
export const MAP_KEYS = [...SET_KEYS, 'map', 'map-typeof', 'map-interval'];

type SetTypes = Pick<SetType, 'key' | 'data'> & Pick<Extras, 'keyOf' | 'dataOf'>;

function namedTypes(fields: Fields, isMap: boolean, modern: boolean): SetTypes {
  const { map } = fields;
  const [key, keyOf] = inField('type', () => shapesNamed(fields.type, fields.typeof, modern));
  if (isMap && map === 'queue') return { key, keyOf, data: [SHAPES.u16], dataOf: QUEUE_TYPEOF };
  const named = map === 'verdict' || Object.hasOwn(OBJECT_TYPES, map as string);
  const [data, dataOf] =
    named || !isMap
      ? [map as 'verdict' | undefined]
      : inField('map', () => shapesNamed(map, fields['map-typeof'], modern));
  return { key, keyOf, data, dataOf };
}

/** Makes a named set or map, with its first elements. */
export function addSet(
  batch: Batch,
  place: TableName,
  name: string,
  fields: Fields,
  isMap: boolean,
  create: number,
): void {
  const { size, policy, elem } = fields;
  const raw = fields.raw === undefined ? undefined : rawTypes(fields);
  const { key, keyOf, data, dataOf }: SetTypes = raw?.type ?? namedTypes(fields, isMap, batch.modern);
  const timeout = millisecondsOf(fields.timeout, 'timeout') || undefined;
  const held = statefulList(fields.stmt);
  const flags =
    bitsFor(SET_FLAGS, fields.flags) |
    (raw?.flags ?? 0) |
    (switchOf(fields.dynamic, 'dynamic') ? NFT_SET.EVAL : 0) |
    (timeout ? NFT_SET.TIMEOUT : 0) |
    (held.length > 1 ? NFT_SET.EXPR : 0);
  const merge = switchOf(fields['auto-merge'], 'auto-merge') === 1;
  if (merge && !(flags & NFT_SET.INTERVAL)) throw badInput("'auto-merge' needs the flag 'interval'");
  const type: SetType = {
    key,
    data,
    flags,
    merge,
    dataInterval: switchOf(fields['map-interval'], 'map-interval') === 1,
  };
  const extras: Extras = {
    keyOf,
    dataOf,
    timeout,
    'gc-interval': millisecondsOf(fields['gc-interval'], 'gc-interval'),
    size: size === undefined ? undefined : integerOf(size, 'size'),
    policy: policy === undefined ? undefined : numberFor(SET_POLICIES, policy, 'policy'),
    comment: commentBytes(fields.comment),
    ...holding(held),
    ...raw?.attributes,
  };
  const { sets } = batch.table(place);
  const before = sets.get(name);
  const made = create !== 0 || (before === undefined && (sets.has(name) || batch.isDropped(place)));
  const dynamic = !made && before === undefined && wasMadeDynamic(batch, place, name, type);
  const start = batch.out.length;
  const set: KnownSet = {
    made,
    dynamic,
    ...before,
    ...declare(batch, place, name, type, extras, create),
    declarations: [...(before?.declarations ?? []), [start, batch.out.length]],
    sized: Boolean(extras.size),
  };
  if (set.dynamic) markDynamic(batch, set);
  if (raw !== undefined) inField('raw', () => sendRawElements(batch, place, set, fields.raw));
  if (elem !== undefined)
    changeElements(batch, 'add', place, set, held.length > 1 ? withAllStatements(elem, fields.stmt as Fields[]) : elem);
  sets.set(name, set);
}

export function changeElements(
  batch: Batch,
  verb: ElementVerb,
  place: TableName,
  set: KnownSet,
  elements: unknown,
): void {
  const { type } = set;
  const keysOnly = verb.startsWith('de');
  if (!isInterval(type)) {
    // Nothing needs checking, so no entry is kept.
    const writer = new ElementWriter(batch, ...ELEMENT_MESSAGES[verb], place, set);
    inField('elem', () => {
      const items = itemsOf(elements);
      for (let i = 0; i < items.length; i++) writer.add(entryAt(items, i, type, batch.devices, keysOnly));
    });
    return writer.end();
  }
  const entries = inField('elem', () => entriesOf(itemsOf(elements), type, batch.devices, keysOnly));
  if (!isPaired(type)) return changeConcatenations(batch, verb, place, set, entries);
  changeRanges(batch, verb, place, set, entries.filter(isRange));
  sendEntries(batch, ...ELEMENT_MESSAGES[verb], place, set, catchAllsOf(entries));
}
