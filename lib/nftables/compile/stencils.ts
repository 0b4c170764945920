// Large rulesets are mostly one rule over and over, with other addresses and ports. Such a rule is compiled once, and
// its bytes are then copied with the new values put in.
import { align, type Builder, copyOf, eachAttribute, type Fields, NLA } from '../../codec/internal';
import type { NftFamily } from '../model/expressions';
import type { Devices } from '../vocabulary/notations';
import type { Shape } from '../vocabulary/types';
import { type Numeral, ordered, writeNumeral } from '../wire/data';
import type { InstructionDraft } from '../wire/instructions';
import { spanOf } from './operands';

/** A match whose value decides nothing but the bytes of its own comparison. */
export interface Blank {
  /** The index of its statement. */
  readonly index: number;
  readonly shape: Shape;
  readonly test: InstructionDraft;
}

interface Stencil {
  readonly family: NftFamily;
  readonly statements: readonly unknown[];
  /** The attribute that holds the rule's instructions. */
  readonly bytes: Buffer;
  /** By the index of the statement, with where the value lies in the bytes. */
  readonly blanks: ({ shape: Shape; offset: number } | undefined)[];
}

const KEPT = 8;

/** Whether two parts of the model are equal, leaving the key `except` aside. */
function same(a: unknown, b: unknown, except?: string): boolean {
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return a === b;
  if (a.constructor !== b.constructor) return false;
  let count = 0;
  for (const key in a) {
    if (!(key in b) || (key !== except && !same((a as Fields)[key], (b as Fields)[key]))) return false;
    count++;
  }
  for (const _ in b) count--;
  return count === 0;
}

/** The value of a statement that differs from the blank's in nothing else. */
function valueIn(statement: unknown, model: unknown, shape: Shape, devices: Devices): Numeral | undefined {
  if (!same(model, statement, 'match')) return undefined;
  const match = (statement as Fields).match as Fields;
  if (!same((model as Fields).match, match, 'right')) return undefined;
  const { right } = match;
  if (typeof right === 'string' ? right.startsWith('@') : typeof right !== 'number') return undefined;
  try {
    const { kind, low } = spanOf(right, shape, devices);
    return kind === 'value' ? low : undefined;
  } catch {
    // The compiler says what is wrong with it, and where.
    return undefined;
  }
}

/** An instruction that names a set or an anonymous chain means what the commands before it made of that. */
function isContained({ data }: InstructionDraft): boolean {
  const fields = data as { set?: string; data?: { chainId?: number } };
  return fields.set === undefined && fields.data?.chainId === undefined;
}

/** The last few rules of a batch. */
export class Stencils {
  private readonly kept: Stencil[] = [];

  constructor(private readonly devices: Devices) {}

  private values({ statements: models, blanks }: Stencil, statements: readonly unknown[]): Numeral[] | undefined {
    const values: Numeral[] = [];
    for (let i = 0; i < models.length; i++) {
      const blank = blanks[i];
      const value = blank && valueIn(statements[i], models[i], blank.shape, this.devices);
      if (value !== undefined) values[i] = value;
      else if (blank !== undefined || !same(models[i], statements[i])) return undefined;
    }
    return values;
  }

  /** What writes the instructions of these statements, if a stencil fits them. */
  find(family: NftFamily, statements: unknown): ((out: Builder) => void) | undefined {
    if (!Array.isArray(statements)) return undefined;
    for (const stencil of this.kept) {
      if (stencil.family !== family || stencil.statements.length !== statements.length) continue;
      const values = this.values(stencil, statements);
      if (values === undefined) continue;
      return (out) => {
        const start = out.length;
        out.bytes(stencil.bytes);
        stencil.blanks.forEach((blank, i) => {
          const { shape, offset } = blank as NonNullable<typeof blank>;
          writeNumeral(out.view, start + offset, shape.size, ordered(values[i], shape.size, shape.host));
        });
      };
    }
    return undefined;
  }

  /** Keeps the rule whose instructions were just written, from `start` on. */
  keep(
    family: NftFamily,
    statements: unknown[],
    code: InstructionDraft[],
    found: Blank[],
    out: Builder,
    start: number,
  ): void {
    if (found.length === 0 || !code.every(isContained)) return;
    const ends: number[] = [];
    eachAttribute(out.view, start + NLA.HDRLEN, out.length, (_id, offset, length) => ends.push(offset + length));
    const blanks: Stencil['blanks'] = [];
    for (const { index, shape, test } of found) {
      const at = code.indexOf(test);
      // One that was joined with its neighbour is no blank. In the others, the value comes last.
      if (at >= 0 && ((test.data as Fields).data as string).length === 2 * shape.size)
        blanks[index] = { shape, offset: ends[at] - start - align(shape.size) };
    }
    if (this.kept.length === KEPT) this.kept.pop();
    this.kept.unshift({ family, statements, blanks, bytes: copyOf(out.buffer, start, out.length) });
  }
}
