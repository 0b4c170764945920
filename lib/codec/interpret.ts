// Runs a plan by walking it. This is the definition of what a plan means; generate.ts unrolls the same steps.
import { eachElement } from './arrays';
import type { Type } from './builder';
import { align } from './bytes';
import { NLA } from './constants';
import { checkObject, truncated, within } from './errors';
import {
  type AttributeSlot,
  type CompiledTable,
  type Emit,
  type Fields,
  type Fill,
  keepUnknown,
  missing,
  type TablePlan,
  typeToRead,
  unknownKey,
  writeInline,
  writeSlot,
  writeUnknown,
} from './plan';
import type { Source } from './source';
import { eachAttribute } from './views';

function store(target: Fields, slot: AttributeSlot, type: Type, source: Source, offset: number, length: number): void {
  const value = type.read(source, offset, length);
  if (slot.repeated) {
    target[slot.key] ??= [];
    (target[slot.key] as unknown[]).push(value);
  } else if (value !== undefined || !slot.sparse) target[slot.key] = value;
}

/** Reads the attributes that another field chooses the type of, once that field is known. */
export function readSelected(target: Fields, slot: AttributeSlot, source: Source, offset: number, end: number): void {
  const type = typeToRead(slot.selection!, target, source);
  const found: [number, number][] = [];
  eachAttribute(source.view, offset, end, (id, at, length) => id === slot.id && found.push([at, length]));
  // Of an attribute that should come once, the generated code reads only the last.
  for (const [at, length] of slot.repeated ? found : found.slice(-1)) store(target, slot, type, source, at, length);
}

function filler(plan: TablePlan): Fill {
  const byId = new Map<number, AttributeSlot[]>(plan.ignored.map((id) => [id, []]));
  for (const slot of plan.slots ?? []) byId.set(slot.id, [...(byId.get(slot.id) ?? []), slot]);

  return function (source, offset, length) {
    if (plan.slots && length < plan.size) throw truncated(plan.size, length, offset);
    for (const { key, type, offset: at, size, reads } of plan.members) {
      if (reads && at + size <= length) this[key] = type.read(source, offset + at, size);
    }
    if (!plan.slots) return;

    const wanted = (slot: AttributeSlot): boolean => slot.reads && (!slot.details || source.details);
    const start = offset + align(plan.size);
    eachAttribute(source.view, start, offset + length, (id, at, size) => {
      const slots = byId.get(id);
      if (!slots && plan.unknown !== 'drop') keepUnknown(this, source, at - NLA.HDRLEN, size + NLA.HDRLEN);
      for (const slot of slots ?? []) {
        if (!wanted(slot) || slot.selection) continue;
        if (slot.inline) slot.inline.program.fill.call(this, source, at, size);
        else store(this, slot, slot.type, source, at, size);
      }
    });
    for (const slot of plan.slots) {
      if (slot.selection && wanted(slot)) readSelected(this, slot, source, start, offset + length);
      const value = slot.absent && this[slot.key] === undefined ? slot.absent(source) : undefined;
      if (value !== undefined) this[slot.key] = value;
    }
  };
}

function emitter(plan: TablePlan): Emit {
  return (out, fields, defaults) => {
    let key = '';
    const given = (): unknown => (fields[key] === undefined ? defaults?.[key] : fields[key]);
    try {
      const start = out.length;
      out.pad(plan.size);
      for (const member of plan.members) {
        if (!member.writes) continue;
        key = member.key;
        const value = given();
        out.length = start + member.offset;
        if (value !== undefined) member.type.write(out, value);
      }
      out.length = start + plan.size;
      if (!plan.slots) return;

      out.align();
      for (const slot of plan.slots) {
        if (!slot.writes) continue;
        key = slot.inline ? '' : slot.key;
        const value = slot.inline ? undefined : given();
        if (slot.inline) writeInline(slot, out, fields, defaults);
        else if (value === undefined && slot.required) throw missing();
        else if (value === undefined || slot.when?.(value, out) === false) continue;
        else if (slot.repeated) eachElement(value as unknown[], (item) => writeSlot(plan, slot, out, item, fields));
        else writeSlot(plan, slot, out, value, fields);
      }
      key = 'unknown';
      if (plan.unknown === 'keep' && fields.unknown !== undefined) writeUnknown(out, fields.unknown);
    } catch (error) {
      throw within(key, error);
    }
  };
}

export function interpret(plan: TablePlan): CompiledTable {
  const [fill, emit] = [filler(plan), emitter(plan)];
  const keys = new Set(plan.keys);
  return {
    fill,
    read(source, offset, length) {
      const value: Fields = {};
      fill.call(value, source, offset, length);
      return value;
    },
    emit,
    write(out, value, defaults) {
      checkObject(value);
      for (const key in value) if (!keys.has(key)) throw unknownKey(plan, key);
      emit(out, value, defaults);
    },
  };
}
