// linux/xfrm.h: struct xfrm_replay_state and struct xfrm_replay_state_esn. The kernel cuts the window in a state's
// header to 32 packets without a word, so a larger one must go in the second struct, as must 64-bit sequence numbers.
import {
  array,
  attr,
  badInput,
  checkKeys,
  constrain,
  inField,
  type Input,
  invalid,
  type Output,
  struct,
  type Type,
  u32,
  whole,
} from '../codec/internal';
import { canonical } from '../core';
import { XFRMA, XFRMA_REPLAY_ESN_MAX } from './constants';
import type { XfrmReplay, XfrmStateInput } from './state-types';

const WORD_BITS = 32;

const plain = struct({ oseq: u32, seq: u32, bitmap: u32 });
const head = struct({ words: u32, oseq: u32, seq: u32, oseqHi: u32, seqHi: u32, window: u32 });
const wholeHead = whole(head);
const bitmapWords = array(u32);
const windowSize = constrain(u32, { max: XFRMA_REPLAY_ESN_MAX });

type Extended = Omit<XfrmReplay, 'bitmap'> & { window: number; bitmap: readonly number[] };

const extended: Type<Extended> = {
  read(source, offset, length) {
    const { words: _words, ...fields } = wholeHead.read(source, offset, length);
    return { ...fields, bitmap: bitmapWords.read(source, offset + head.size, length - head.size) };
  },
  write(out, { bitmap, ...fields }) {
    head.write(out, { ...fields, words: bitmap.length });
    bitmapWords.write(out, bitmap);
  },
};

export const replayAttributes = {
  plainReplay: attr(XFRMA.REPLAY_VAL, whole(plain)),
  extendedReplay: attr(XFRMA.REPLAY_ESN_VAL, extended),
};

interface Wire<Plain> {
  replayWindow?: number;
  plainReplay?: Plain;
  extendedReplay?: Extended;
}

function checkReplay(replay: XfrmReplay, isEsn: boolean, isExtended: boolean): void {
  checkKeys(replay, ['seq', 'oseq', 'seqHi', 'oseqHi', 'bitmap']);
  for (const [key, value] of Object.entries(replay) as [string, number | number[] | undefined][]) {
    if (value === undefined) continue;
    inField(key, () => {
      if (key === 'bitmap' && Array.isArray(value)) return void canonical(bitmapWords, value);
      if (canonical(u32, value as number) === 0) return;
      if (key.endsWith('Hi') && !isEsn) throw badInput("needs the flag 'esn'");
      if (key === 'bitmap' && isExtended) throw invalid("an array of words, with 'esn' or a window above 32", value);
    });
  }
}

/** The header's window and the attribute that carry a state's window and sequence numbers. */
export function replayToWire({ replayWindow = 0, replay }: XfrmStateInput, isEsn: boolean): Wire<Input<typeof plain>> {
  inField('replayWindow', () => canonical(windowSize, replayWindow));
  const isExtended = isEsn || replayWindow > WORD_BITS || Array.isArray(replay?.bitmap);
  if (replay !== undefined) inField('replay', () => checkReplay(replay, isEsn, isExtended));
  const { seq, oseq, seqHi, oseqHi, bitmap } = replay ?? {};
  if (!isExtended) return { replayWindow, plainReplay: replay && { seq, oseq, bitmap: bitmap as number | undefined } };
  const given = typeof bitmap === 'object' ? bitmap : [];
  const length = Math.max(given.length, Math.ceil(replayWindow / WORD_BITS));
  const words = Array.from({ length }, (_, index) => given[index] ?? 0);
  return { extendedReplay: { seq, oseq, seqHi, oseqHi, window: replayWindow, bitmap: words } };
}

export function replayFromWire(wire: Wire<Output<typeof plain>>): { replayWindow: number; replay?: XfrmReplay } {
  if (wire.extendedReplay === undefined) return { replayWindow: wire.replayWindow ?? 0, replay: wire.plainReplay };
  const { window, ...replay } = wire.extendedReplay;
  return { replayWindow: window, replay };
}
