// Writes a TypeScript module for a spec: its types, and the spec itself as an object.
import {
  type MemberSpec,
  type MessageLayout,
  type NamedSpec,
  type Spec,
  type StructSpec,
  type Value,
  widthOf,
} from './model';
import type { SpecSource } from './source';
import { checkSpec } from './spec';

type TypeDirection = 'output' | 'input';

/** What the module itself declares or relies on. */
const RESERVED = ['Client', 'ClientOptions', 'Opaque', 'Promise', 'Types', 'Uint8Array', 'UnknownKind', 'Ynl'];

const quote = JSON.stringify;
const union = (types: readonly string[]): string => [...new Set(types)].join(' | ') || 'never';
const propertyName = (name: string): string => (/^[a-z_]\w*$/i.test(name) ? name : quote(name));
const block = (lines: readonly string[]): string => `{\n${lines.join('\n').replace(/^(?=.)/gm, '  ')}\n}`;

function comment({ doc }: Partial<NamedSpec>): string {
  const lines = doc?.trim().replaceAll('*/', '*\\/').split('\n') ?? [];
  if (lines.length < 2) return lines[0] ? `/** ${lines[0]} */\n` : '';
  return `/**\n${lines.map((line) => ` * ${line}`.trimEnd()).join('\n')}\n */\n`;
}

function listOf(type: string, direction: TypeDirection): string {
  return `${direction === 'input' ? 'readonly ' : ''}${/^\w+$/.test(type) ? type : `(${type})`}[]`;
}

class TypeWriter {
  readonly declarations: string[] = [];
  private readonly names = new Map<string, string>();
  private readonly taken = new Set([...RESERVED, 'UnknownNotification']);
  /** A queue rather than recursion: sets may refer to one another in a chain of any length. */
  private readonly pending: (() => void)[] = [];

  /** The name of a type, which is declared once. */
  private declare(key: unknown[], words: string, about: Partial<NamedSpec>, body: () => string): string {
    const known = this.names.get(quote(key));
    if (known) return known;
    const camel = words.replace(/(?:[^a-z\d]+|^)([a-z\d]?)/gi, (_, letter: string) => letter.toUpperCase());
    const stem = /^[A-Z]/.test(camel) ? camel : `T${camel}`;
    let name = stem;
    for (let n = 2; this.taken.has(name); n++) name = stem + n;
    this.taken.add(name);
    this.names.set(quote(key), name);
    this.pending.push(() => this.declarations.push(`${comment(about)}export type ${name} = ${body()};`));
    return name;
  }

  finish(): void {
    for (const write of this.pending) write();
  }

  private members({ members }: StructSpec, direction: TypeDirection, superseded: readonly MemberSpec[] = []): string[] {
    const optional = direction === 'input' ? '?' : '';
    return members
      .filter(({ name, value }) => value.kind !== 'pad' && !superseded.some((other) => other.name === name))
      .map((one) => `${comment(one)}${propertyName(one.name)}${optional}: ${this.value(one.value, direction)};`);
  }

  message({ header, set }: MessageLayout, direction: TypeDirection): string {
    const words = [set?.name, header?.name, direction === 'input' && 'input'].filter(Boolean).join(' ');
    return this.declare(
      [direction, header?.name, set?.name],
      set || header ? words : `empty ${words}`,
      set ?? header ?? {},
      () => {
        const attributes = set?.attributes.filter(({ value }) => value.kind !== 'pad') ?? [];
        const lines = header ? this.members(header, direction, attributes) : [];
        const choices: string[] = [];
        for (const attribute of attributes) {
          const { value } = attribute;
          const field = (type: string): string =>
            `${propertyName(attribute.name)}?: ${attribute.repeated ? listOf(type, direction) : type}`;
          if (value.kind !== 'subMessage' || !attributes.some(({ name }) => name === value.selector)) {
            lines.push(`${comment(attribute)}${field(this.value(value, direction))};`);
            continue;
          }
          // A check of the selector narrows the sub-message.
          const cases = [...value.formats].map(
            ([word, layout]) =>
              `{ ${propertyName(value.selector)}: ${/^\d+$/.test(word) ? `${Number(word)} | ` : ''}${quote(word)}; ` +
              `${field(this.message(layout, direction))} }`,
          );
          cases.push(`{ ${field(direction === 'input' ? 'Opaque' : 'UnknownKind')} }`);
          choices.push(`(\n${cases.map((one) => `  | ${one}\n`).join('')})`);
        }
        return [block([...lines, 'unknown?: string;']), ...choices].join(' & ');
      },
    );
  }

  private integer(value: Value & { kind: 'integer' }, direction: TypeDirection): string {
    const { words, flags, address } = value;
    const input = direction === 'input';
    const number = widthOf(value.type) < 8 ? 'number' : input ? 'number | bigint' : 'bigint';
    if (address) return input ? 'string | number' : 'string';
    if (!words) return number;
    const name = this.declare([words.name], words.name, words, () =>
      union([...words.entries.keys()].map((word) => quote(word))),
    );
    const one = `${name} | ${number}`;
    return !flags ? one : input ? `${one} | ${listOf(one, direction)}` : listOf(one, direction);
  }

  private value(value: Value, direction: TypeDirection): string {
    const optional = direction === 'input' ? '?' : '';
    switch (value.kind) {
      case 'integer':
        return this.integer(value, direction);
      case 'flag':
        return 'boolean';
      case 'pad':
        return 'never';
      case 'string':
        return 'string';
      case 'bytes':
        return direction === 'input' ? 'string | Uint8Array' : 'string';
      case 'struct':
        return this.message({ header: value.struct }, direction);
      case 'array':
      case 'indexed':
        return listOf(this.value(value.element, direction), direction);
      case 'bitfield': {
        const bits = this.integer(value.bits, direction);
        return `{ value${optional}: ${bits}; selector${optional}: ${bits} }`;
      }
      case 'nest':
        return this.message({ set: value.set }, direction);
      case 'typeValue': {
        const inner = this.value(value.inner, direction);
        const numbers = value.names.map((name) => `${propertyName(name)}: number`).join('; ');
        return `{ ${numbers} } & ${value.inner.kind === 'nest' ? inner : `{ value: ${inner} }`}`;
      }
      case 'subMessage':
        return union([...[...value.formats.values()].map((layout) => this.message(layout, direction)), 'Opaque']);
    }
  }
}

function clientTypes(spec: Spec, types: TypeWriter): string {
  const calls = (mode: 'do' | 'dump'): string => {
    const lines = spec.operations
      .filter(({ modes }) => modes.has(mode))
      .map((operation) => {
        const { name, layout, modes } = operation;
        const reply = types.message(layout, 'output') + (mode === 'do' && !modes.get(mode) ? ' | undefined' : '');
        return `${comment(operation)}${quote(name)}: { request: ${types.message(layout, 'input')}; reply: ${reply} };`;
      });
    return `${mode}: ${block(lines)};`;
  };
  const events = [...spec.notifications.values()].map(
    ({ name, layout }) => `  | { type: ${quote(name)}; value: ${types.message(layout, 'output')} }`,
  );
  return block([calls('do'), calls('dump'), 'event:', ...new Set(events), '  | UnknownNotification;']);
}

/** A value as JSON, with one line for each innermost object. */
function literal(value: unknown): string {
  return quote(value, null, 2).replace(/[[{]\n[^[\]{}]*[\]}]/g, (innermost) => innermost.replace(/\n */g, ' '));
}

/** The text of a module whose `open()` gives a typed client. It needs nlkit at run time, but no YAML. */
export function generateModule({ root, licence }: SpecSource): string {
  const spec = checkSpec(root);
  const types = new TypeWriter();
  const client = clientTypes(spec, types);
  types.finish();
  const name = spec.name.replace(/[^\w-]/g, '_');
  return `${licence ? `// SPDX-License-Identifier: ${licence}\n` : ''}\
// Written by \`nlkit ynl --generate\` from the spec of ${name}. Do not edit.
import { type ClientOptions, type UnknownNotification, Ynl } from "nlkit";

/** Bytes that the spec does not describe, as hex. */
export type Opaque = { unknown: string };

/** A sub-message that the spec lacks. Its other keys read as \`undefined\`. */
export type UnknownKind = Opaque & { [key: string]: undefined };

${types.declarations.join('\n\n')}

/** The operations and notifications of ${name}. */
export type Types = ${client};

${comment(spec)}export type Client = Ynl<Types>;

const spec: object = ${literal(root.used)};

/** Opens a client for ${name}. */
export function open(options?: ClientOptions): Promise<Client> {
  return Ynl.open<Types>(spec, options);
}
`;
}
