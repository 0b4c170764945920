import type { Builder, Type } from './builder';
import { generate } from './generate';
import { interpret } from './interpret';
import type { CompiledTable, Fields, TablePlan } from './plan';
import type { DecodeOptions, Source } from './source';
import { decode, encode } from './type';

let mayGenerate = true;

function compile(plan: TablePlan): CompiledTable {
  try {
    if (mayGenerate) return generate(plan);
  } catch (error) {
    if ((error as Error).name !== 'EvalError') throw error;
    mayGenerate = false;
  }
  return interpret(plan);
}

/** Throws for a field name that every object already has, such as `__proto__`. */
export function checkFieldName(key: string): string {
  if (key in Object.prototype) throw new TypeError(`'${key}' cannot be the name of a field`);
  return key;
}

function typeIn({ members, slots = [] }: TablePlan, key: string): Type | undefined {
  for (const { inline } of slots) if (inline?.plan.keys.includes(key)) return typeIn(inline.plan, key);
  const slot = slots.find((candidate) => candidate.key === key && candidate.reads);
  if (slot) return slot.selection || slot.repeated ? undefined : slot.type;
  return members.find((member) => member.key === key)?.type;
}

/** What structs and attribute sets have in common: a type whose values are plain objects. */
export abstract class Table<Out, In> implements Type<Out, In> {
  private compiled: CompiledTable | undefined = undefined;

  /** @internal */
  constructor(
    /** @internal */
    readonly plan: TablePlan,
  ) {}

  /** Compiled on first use, so that a table that is never used costs next to nothing. @internal */
  get program(): CompiledTable {
    this.compiled ??= compile(this.plan);
    return this.compiled;
  }

  read(source: Source, offset: number, length: number): Out {
    return this.program.read(source, offset, length) as Out;
  }

  write(out: Builder, value: In): void {
    this.writeWith(out, value, undefined);
  }

  /** Writes the value, taking each field that it lacks from `defaults`. */
  writeWith(out: Builder, value: In, defaults: Partial<In> | undefined): void {
    this.program.write(out, value as Fields, defaults as Fields | undefined);
  }

  /** The type of a field that is read, unless another field chooses it. @internal */
  typeOf(key: string): Type | undefined {
    return typeIn(this.plan, key);
  }

  /** Reads a value from all of `bytes`. */
  decode(bytes: Uint8Array, options?: DecodeOptions): Out {
    return decode(this, bytes, options);
  }

  /** Writes a value to a new Buffer. */
  encode(value: In): Buffer {
    return encode(this, value);
  }
}
