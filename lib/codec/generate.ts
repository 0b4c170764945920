// Unrolls a plan into JavaScript, so that each field has its own call site and property access for V8 to specialise.
// Only keys (through JSON.stringify) and checked integers reach the generated text.
import { eachElement } from './arrays';
import type { Type } from './builder';
import { align, LITTLE } from './bytes';
import { NLA } from './constants';
import { type DirectStore, loads, stores } from './direct';
import { checkObject, truncated, within } from './errors';
import { readSelected } from './interpret';
import {
  type AttributeSlot,
  type CompiledTable,
  keepUnknown,
  missing,
  type TablePlan,
  typeToRead,
  unknownKey,
  writeInline,
  writeSlot,
  writeUnknown,
} from './plan';
import { attributeLength, ID_MASK } from './views';

const helpers = {
  attributeLength,
  checkObject,
  eachElement,
  keepUnknown,
  missing,
  readSelected,
  truncated,
  typeToRead,
  unknownKey,
  within,
  writeInline,
  writeSlot,
  writeUnknown,
};

const quote = JSON.stringify;

/** The value at `at`, of the type that the constant `name` holds. */
function readText(type: Type, name: string, at: string, length: string | number): string {
  const call = `${name}.read(source, ${at}, ${length})`;
  const load = loads.get(type.read);
  if (load === undefined) return call;
  const integer = `view.get${load.name}(${at} + ${load.shift}, ${load.little})`;
  const value = load.steps.reduce((inner, _, i) => `${name}read${i}(${inner}, source)`, integer);
  return `(${length} >= ${load.needs} && ${load.guard?.(at) ?? true} ? ${value} : ${call})`;
}

/** Converts `v`, and runs `put` if that gives an integer that fits. Otherwise the integer's type says what is wrong. */
function storeText({ name: width, size, steps }: DirectStore, name: string, put: string): string {
  const spare = 32 - 8 * size;
  return `${steps.map((_, i) => `v = ${name}write${i}(v, out);`).join(' ')}
    if (typeof v === 'number' && (v << ${spare}) ${width.startsWith('U') ? '>>>' : '>>'} ${spare} === v) { ${put} }
    else ${name}store(out, v);`;
}

const setText = ({ name, little }: DirectStore, at: string): string => `out.view.set${name}(${at}, v, ${little});`;

function readSlot(slot: AttributeSlot, n: number): string {
  const field = `this[${quote(slot.key)}]`;
  const value = readText(slot.type, `type${n}`, 'at + 4', 'size - 4');
  let step = `${field} = ${value};`;
  if (slot.selection) step = `found${n} = at;`;
  else if (slot.inline) step = `inline${n}.call(this, source, at + 4, size - 4);`;
  else if (slot.repeated) step = `(${field} ??= []).push(${value});`;
  else if (slot.sparse) step = `{ const v = ${value}; if (v !== undefined) ${field} = v; }`;
  return slot.details ? `if (source.details) ${step}` : step;
}

function finishSlot(slot: AttributeSlot, n: number): string {
  const field = `this[${quote(slot.key)}]`;
  let code = '';
  if (slot.selection && slot.repeated) code = `if (found${n} >= 0) readSelected(this, slot${n}, source, start, end);`;
  else if (slot.selection) {
    code = `if (found${n} >= 0) ${field} = typeToRead(slot${n}.selection, this, source)
      .read(source, found${n} + 4, view.getUint16(found${n}, ${LITTLE}) - 4);`;
  }
  if (slot.absent) {
    code += `if (${field} === undefined) { const v = slot${n}.absent(source); if (v !== undefined) ${field} = v; }`;
  }
  return code;
}

function fillBody({ members, slots, size, ignored, unknown }: TablePlan): string {
  const header = members.map((member, n) => {
    if (!member.reads) return '';
    const step = `this[${quote(member.key)}] = ${readText(member.type, `member${n}`, `offset + ${member.offset}`, member.size)};`;
    return slots ? step : `if (length >= ${member.offset + member.size}) ${step}`;
  });
  if (!slots) return `const view = source.view; ${header.join('\n')}`;

  const cases = new Map<number, string>(ignored.map((id) => [id, '']));
  slots.forEach((slot, n) => cases.set(slot.id, (cases.get(slot.id) ?? '') + (slot.reads ? readSlot(slot, n) : '')));
  return `
    if (length < ${size}) throw truncated(${size}, length, offset);
    const view = source.view, start = offset + ${align(size)}, end = offset + length;
    ${header.join('\n')}
    ${slots.map((slot, n) => (slot.selection ? `let found${n} = -1;` : '')).join('')}
    for (let at = start; at < end; ) {
      const size = end - at < 4 ? 0 : view.getUint16(at, ${LITTLE});
      if (size < 4 || size > end - at) attributeLength(view, at, end);
      switch (view.getUint16(at + 2, ${LITTLE}) & ${ID_MASK}) {
        ${[...cases].map(([id, steps]) => `case ${id}: ${steps} break;`).join('\n')}
        ${unknown === 'drop' ? '' : 'default: keepUnknown(this, source, at, size);'}
      }
      at += (size + 3) & ~3;
    }
    ${slots.map(finishSlot).join('\n')}`;
}

function load(key: string): string {
  return `v = fields[${quote(key)}]; if (v === undefined && defaults !== undefined) v = defaults[${quote(key)}];`;
}

function emitSlot(plan: TablePlan, slot: AttributeSlot, n: number): string {
  if (!slot.writes) return '';
  if (slot.inline) return `key = ''; writeInline(slot${n}, out, fields, defaults);`;
  const { type } = slot;
  const id = slot.id | (type.nested ? NLA.F_NESTED : 0);
  const store = stores.get(type.write);
  let step = `const at = out.startAttribute(${id}); type${n}.write(out, v); out.endAttribute(at);`;
  if (store) {
    const size = NLA.HDRLEN + store.size;
    const put = `out.claim(4);
      out.view.setInt32(at, ${LITTLE ? (id << 16) | size : (size << 16) | id}, ${LITTLE});
      ${store.size < 4 ? 'out.view.setInt32(at + 4, 0);' : ''} ${setText(store, 'at + 4')}`;
    step = `const at = out.claim(4); ${storeText(store, `type${n}`, put)}`;
  }
  if (slot.repeated) step = `eachElement(v, repeat(slot${n}, out, fields));`;
  else if (slot.selection || type.omits || (plan.pad !== undefined && type.size === 8)) {
    step = `writeSlot(plan, slot${n}, out, v, fields);`;
  }
  if (slot.when) step = `if (slot${n}.when(v, out)) { ${step} }`;
  const name = `key = ${quote(slot.key)};`;
  return `${load(slot.key)} if (v !== undefined) { ${name} ${step} }
    ${slot.required ? `else { ${name} throw missing(); }` : ''}`;
}

function emitBody(plan: TablePlan): string {
  const { members, slots, size } = plan;
  const header = members.map(({ key, type, offset, writes }, n) => {
    if (!writes) return '';
    const store = stores.get(type.write);
    const step = store
      ? storeText(store, `member${n}`, setText(store, `start + ${offset}`))
      : `member${n}.write(out, v);`;
    return `${load(key)} if (v !== undefined) { key = ${quote(key)}; out.length = start + ${offset}; ${step} }`;
  });
  const keepsUnknown = slots && plan.unknown === 'keep';
  return `
    let key = '', v;
    try {
      ${size > 0 ? `const start = out.length; out.pad(${size}); ${header.join('\n')} out.length = start + ${size};` : ''}
      ${slots ? 'if (out.length & 3) out.align();' : ''}
      ${(slots ?? []).map((slot, n) => emitSlot(plan, slot, n)).join('\n')}
      ${keepsUnknown ? "if (fields.unknown !== undefined) { key = 'unknown'; writeUnknown(out, fields.unknown); }" : ''}
    } catch (error) {
      throw within(key, error);
    }`;
}

/** Throws an `EvalError` where code generation is not allowed. */
export function generate(plan: TablePlan): CompiledTable {
  const constants: Record<string, unknown> = { ...helpers, plan };
  const declare = (name: string, type: Type): void => {
    const store = stores.get(type.write);
    constants[name] = type;
    if (store) constants[`${name}store`] = store.write;
    store?.steps.forEach((step, i) => {
      constants[`${name}write${i}`] = step;
    });
    loads.get(type.read)?.steps.forEach((step, i) => {
      constants[`${name}read${i}`] = step;
    });
  };
  plan.members.forEach((member, n) => declare(`member${n}`, member.type));
  plan.slots?.forEach((slot, n) => {
    constants[`slot${n}`] = slot;
    declare(`type${n}`, slot.type);
    if (slot.inline) constants[`inline${n}`] = slot.inline.program.fill;
  });
  // As a constructor, `fill` gets objects with room for their fields; its prototype makes them plain objects.
  const text = `'use strict';
    const { ${Object.keys(constants).join(', ')} } = constants;
    const repeat = (slot, out, fields) => (item) => writeSlot(plan, slot, out, item, fields);
    function fill(source, offset, length) { ${fillBody(plan)} }
    fill.prototype = Object.prototype;
    function emit(out, fields, defaults) { ${emitBody(plan)} }
    return {
      fill,
      emit,
      read: (source, offset, length) => new fill(source, offset, length),
      write(out, value, defaults) {
        if (typeof value !== 'object' || value === null || Symbol.iterator in value || value instanceof Promise) {
          checkObject(value);
        }
        for (const key in value) switch (key) {
          ${plan.keys.map((key) => `case ${quote(key)}: continue;`).join(' ')}
          default: throw unknownKey(plan, key);
        }
        emit(out, value, defaults);
      },
    };`;
  return (new Function('constants', text) as (constants: object) => CompiledTable)(constants);
}
