// Joins matches on neighbouring bytes into one load.
import type { Fields } from '../../codec/internal';
import { NFT_CMP } from '../constants';
import { LINK } from '../vocabulary/headers';
import type { InstructionData, InstructionDraft } from '../wire/instructions';

/** Steps that compare the start of a field. Joined with a neighbour, they could not be told from a whole field. */
export const prefixes = new WeakSet<InstructionDraft[]>();
/** Steps that announce the next header. They keep their place, before the matches on that header. */
export const announcing = new WeakSet<InstructionDraft[]>();

interface Comparison {
  index: number;
  load: InstructionData<'payload'>;
  test: InstructionData<'cmp'>;
  /** The bytes that it covers. */
  size: number;
}

function joinRun(steps: InstructionDraft[][], run: Comparison[]): void {
  run.sort((a, b) => a.load.base - b.load.base || a.load.offset - b.load.offset);
  let [first] = run;
  for (const next of run.slice(1)) {
    const { load, test, size } = first;
    const total = size + next.size;
    const adjacent =
      load.base === next.load.base && load.offset + size === next.load.offset && test.op === next.test.op;
    if (!adjacent || total > 16 || !(total <= 4 || load.base === LINK || size > 4 || next.size > 4)) {
      first = next;
      continue;
    }
    const [code, added] = [steps[first.index], steps[next.index]];
    // "Neither is equal" is not "the pair is unequal", so such matches only move together.
    if (test.op === NFT_CMP.NEQ) code.push(...added);
    else [load.len, test.data] = [total, test.data + next.test.data];
    steps[first.index] = [];
    steps[next.index] = [];
    if (announcing.has(added)) first.index = next.index;
    steps[first.index] = code;
    first.size = total;
  }
}

const TESTS = new Set(['cmp', 'range', 'lookup']);

/** Makes one load of matches on neighbouring fields, as nft does, but never across a statement that acts or counts. */
export function joinLoads(steps: InstructionDraft[][]): void {
  let run: Comparison[] = [];
  for (let index = 0; index <= steps.length; index++) {
    const step = steps[index];
    const last = step?.[step.length - 1];
    if (last === undefined || !TESTS.has(last.name) || (last.data as Fields).dreg !== undefined) {
      if (run.length > 1) joinRun(steps, run);
      if (run.length > 0) run = [];
    } else if (step.length === 2 && step[0].name === 'payload' && last.name === 'cmp' && !prefixes.has(step)) {
      const [load, test] = [step[0].data as InstructionData<'payload'>, last.data as InstructionData<'cmp'>];
      if (test.op <= NFT_CMP.NEQ) run.push({ index, load, test, size: load.len });
    }
  }
}
