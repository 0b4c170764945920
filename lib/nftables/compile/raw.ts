// Writes back what was listed raw: the kernel's own expressions, and sets in its own terms.
import {
  badInput,
  checkObject,
  decode,
  derive,
  eachElement,
  encode,
  type Fields,
  hex,
  inField,
  type Input,
  invalid,
  NLM_F,
} from '../../codec/internal';
import { NFT_MSG, NFT_SET, NFT_SET_ELEM, NFTA_LIST, NFTA_SET_ELEM_LIST } from '../constants';
import { readSetType, type SetType } from '../set-type';
import type { InstructionDraft } from '../wire/instructions';
import { element, elementsMessage, messageOf, setMessage, type WireSet } from '../wire/messages';
import { SET_DATA, textIn, unpackEntries } from '../wire/userdata';
import type { Batch, KnownSet, TableName } from './batch';
import { fieldsOf, integerOf } from './operands';
import { rawDraft } from './stateful';

const KEYS = [
  'flags',
  'keyType',
  'keySize',
  'dataType',
  'dataSize',
  'objectType',
  'size',
  'fields',
  'userdata',
  'elem',
];
/** The flags that belong to a set's types, and that no other key gives. */
const TYPE_FLAGS = NFT_SET.MAP | NFT_SET.OBJECT | NFT_SET.CONCAT;
// A nest holds under 64 KiB, and no range takes 4 KiB.
const NEST_LIMIT = 0x10000 - 4096;

const nestedHex = derive(hex, { nested: true });

export function bytesOf(text: unknown, what: string): Buffer | undefined {
  return text === undefined ? undefined : inField(what, () => encode(hex, text as string));
}

function attributesOf(raw: unknown): Pick<WireSet, 'keyType' | 'keySize'> & Partial<WireSet> {
  const given = fieldsOf(raw, KEYS);
  const optional = (key: string): number | undefined =>
    given[key] === undefined ? undefined : integerOf(given[key], key);
  const { fields } = given;
  if (fields !== undefined && !Array.isArray(fields)) throw invalid("an array of sizes for 'fields'", fields);
  return {
    flags: integerOf(given.flags, 'flags'),
    keyType: integerOf(given.keyType, 'keyType'),
    keySize: integerOf(given.keySize, 'keySize', 1, 64),
    dataType: optional('dataType'),
    dataSize: given.dataSize === undefined ? undefined : integerOf(given.dataSize, 'dataSize', 0, 64),
    objectType: optional('objectType'),
    desc: { size: optional('size'), fields: fields?.map((size) => ({ size: integerOf(size, 'fields') })) },
    userdata: bytesOf(given.userdata, 'userdata'),
  };
}

interface RawTypes {
  type: Pick<SetType, 'key' | 'data'>;
  flags: number;
  /** What says so to the kernel. */
  attributes: Input<typeof setMessage>;
}

/** The types that a named set's `raw` gives it. */
export function rawTypes({ raw, size, comment }: Fields): RawTypes {
  const { flags = 0, desc, ...types } = inField('raw', () => attributesOf(raw));
  const { key, data } = readSetType({ ...types, flags } as WireSet);
  if (comment !== textIn(unpackEntries(types.userdata)[SET_DATA.comment]))
    throw badInput("the comment of a set with 'raw' is part of 'raw.userdata', and cannot be changed by itself");
  return {
    type: { key, data },
    flags: flags & TYPE_FLAGS,
    attributes: { ...types, desc: { ...desc, size: size === undefined ? undefined : integerOf(size, 'size') } },
  };
}

/** Adds the elements of a raw set. The start and the end of a range stay in one message. */
export function sendRawElements(
  batch: Batch,
  place: TableName,
  set: Pick<KnownSet, 'name' | 'id'>,
  raw: unknown,
): void {
  const { out } = batch;
  const head = { family: place.family, table: place.table, set: set.name, setId: set.id };
  let open: { message: number; nest: number } | undefined;
  const end = (): unknown => open && out.endNest(open.nest).endMessage(open.message);
  const isEnd = (text: string): boolean =>
    ((decode(element, encode(hex, text)).flags ?? 0) & NFT_SET_ELEM.INTERVAL_END) !== 0;
  eachElement(((raw as Fields).elem ?? []) as string[], (text) => {
    if (open === undefined || (out.length - open.nest > NEST_LIMIT && !isEnd(text))) {
      end();
      const message = batch.start(messageOf(NFT_MSG.NEWSETELEM), NLM_F.CREATE, elementsMessage, head);
      open = { message, nest: out.startNest(NFTA_SET_ELEM_LIST.ELEMENTS) };
    }
    out.attribute(NFTA_LIST.ELEM, nestedHex, text);
  });
  end();
}

/** One of the kernel's expressions in a rule, after the anonymous set that it brings along. */
export function rawDraftIn(batch: Batch, place: TableName, item: unknown): InstructionDraft {
  checkObject(item);
  const { anonymous, ...expression } = item;
  const draft = rawDraft(expression);
  if (anonymous === undefined) return draft;
  const data = draft.data as Fields;
  if (typeof data.set !== 'string') throw invalid("a set's name for 'data.set'", data.set);
  // The kernel numbers such sets afresh. A meter keeps its name.
  const name = data.set.replace(/^(__(?:set|map|objmap))\d+$/, '$1%d');
  const id = batch.nextId();
  inField('anonymous', () => {
    batch.send(NFT_MSG.NEWSET, NLM_F.CREATE, setMessage, { ...place, name, id, ...attributesOf(anonymous) });
    sendRawElements(batch, place, { name, id }, anonymous);
  });
  Object.assign(data, { set: name, setId: id });
  return draft;
}
