// Checked elements, as the kernel's messages.
import { align, badInput, copyOf, NLM_F, show } from '../../codec/internal';
import { blame } from '../blame';
import { NFT_MSG, NFT_SET_ELEM, NFTA_LIST, NFTA_SET_ELEM_LIST } from '../constants';
import { isInterval, isPaired, packField, packFields, type SetType, sizeOf } from '../set-type';
import { type Numeral, ones, type Sized, writeNumeral } from '../wire/data';
import { element, elementsMessage, messageOf } from '../wire/messages';
import { COMMENT, ELEMENT_FLAGS, packEntries } from '../wire/userdata';
import type { Batch, KnownSet, TableName } from './batch';
import { type ElementDraft, type SetEntry, step } from './elements';
import { checkListable, hasFlagRanges } from './listable';

export type ElementVerb = 'add' | 'create' | 'delete' | 'destroy';

export const ELEMENT_MESSAGES: Record<ElementVerb, [type: number, flags: number]> = {
  add: [NFT_MSG.NEWSETELEM, NLM_F.CREATE],
  create: [NFT_MSG.NEWSETELEM, NLM_F.CREATE | NLM_F.EXCL],
  delete: [NFT_MSG.DELSETELEM, 0],
  destroy: [NFT_MSG.DESTROYSETELEM, 0],
};

const INTERVAL_OPEN = 1;

function packKey(value: Numeral | Numeral[], type: SetType): Sized {
  const [shapes, interval] = [type.key, isInterval(type)];
  const packed =
    typeof value === 'object' ? packFields(value, shapes, interval) : packField(value, shapes[0], interval);
  return { value: packed, size: sizeOf(shapes) };
}

/** The kernel's element for an entry, and in a set that keeps ranges as pairs, the one that ends it. */
export function elementsOf({ low, high = 0, ranged, rest, comment, node }: SetEntry, type: SetType): ElementDraft[] {
  if (ranged && !isInterval(type)) throw blame(node, badInput(`${show(node)} needs a set with the flag 'interval'`));
  let first: ElementDraft = low === undefined ? { flags: NFT_SET_ELEM.CATCHALL } : { key: packKey(low, type) };
  let end: ElementDraft | undefined;
  let open: number | undefined;
  if (low !== undefined && isPaired(type)) {
    const { value, size } = packKey(high, type);
    // A range that reaches the greatest value has no end.
    if (value === (typeof value === 'number' ? 256 ** size - 1 : ones(8 * size))) open = INTERVAL_OPEN;
    else end = { key: { value: step(value, 1), size }, flags: NFT_SET_ELEM.INTERVAL_END };
  } else if (low !== undefined && isInterval(type)) first.keyEnd = packKey(high, type);
  if (rest !== undefined) first = { ...first, ...rest };
  if (comment !== undefined || open !== undefined) {
    first.userdata = packEntries([
      [COMMENT, comment],
      [ELEMENT_FLAGS, open],
    ]);
  }
  return end === undefined ? [first] : [first, end];
}

// A nest holds under 64 KiB, and no entry takes 2 KiB.
const NEST_LIMIT = 0x10000 - 2048;

/** Writes as many messages as its entries need. No entries make no message, which to the kernel would mean all. */
export class ElementWriter {
  private message = -1;
  private nest = -1;
  /** An element that is a key and nothing else. The next such is a copy of it with another key, which comes last. */
  private bare: Buffer | undefined = undefined;
  private readonly copies: boolean;
  private readonly checks: boolean;

  constructor(
    private readonly batch: Batch,
    private readonly type: number,
    private readonly flags: number,
    private readonly place: TableName,
    private readonly set: KnownSet,
  ) {
    this.copies = set.type.key.length === 1 && !isInterval(set.type);
    this.checks = type === NFT_MSG.NEWSETELEM && hasFlagRanges(set.type);
  }

  add(entry: SetEntry): void {
    const { out } = this.batch;
    if (this.checks) checkListable(entry, this.set.type);
    if (this.message < 0 || out.length - this.nest > NEST_LIMIT) this.begin();
    const { low, ranged, rest, comment } = entry;
    const isBare = this.copies && low !== undefined && !ranged && rest === undefined && comment === undefined;
    if (isBare && this.bare !== undefined) {
      const shape = this.set.type.key[0];
      const at = out.bytes(this.bare).length - align(shape.size);
      return writeNumeral(out.view, at, shape.size, packField(low as Numeral, shape, false));
    }
    const start = out.length;
    for (const draft of elementsOf(entry, this.set.type)) out.attribute(NFTA_LIST.ELEM, element, draft);
    if (isBare) this.bare = copyOf(out.buffer, start, out.length);
  }

  private begin(): void {
    const { batch, place, set } = this;
    this.end();
    const head = { family: place.family, table: place.table, set: set.name, setId: set.id };
    this.message = batch.start(messageOf(this.type), this.flags, elementsMessage, head);
    this.nest = batch.out.startNest(NFTA_SET_ELEM_LIST.ELEMENTS);
  }

  end(): void {
    if (this.message >= 0) this.batch.out.endNest(this.nest).endMessage(this.message);
  }
}

export function sendEntries(
  batch: Batch,
  type: number,
  flags: number,
  place: TableName,
  set: KnownSet,
  entries: readonly SetEntry[],
): void {
  const writer = new ElementWriter(batch, type, flags, place, set);
  for (const entry of entries) writer.add(entry);
  writer.end();
}
