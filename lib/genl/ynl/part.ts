// A place in a parsed spec. It checks what is read from it, and knows where to point when that is wrong.
import { show, suggest } from '../../codec/internal';

/** The keys and indexes that lead to a part. */
export type SpecPath = readonly (string | number)[];

interface Walk {
  readonly errorAt: (path: SpecPath, problem: string) => Error;
  /** Aliases let a small file stand for a huge spec. */
  budget: number;
}

const BUDGET = 200_000;

export class SpecNode {
  /** What has been read from here down, which is all that a client needs. */
  readonly used: unknown;
  private readonly children = new Map<string | number, SpecNode>();

  private constructor(
    readonly value: unknown,
    private readonly path: SpecPath,
    private readonly walk: Walk,
  ) {
    this.used = Array.isArray(value) ? [] : typeof value === 'object' && value !== null ? {} : value;
    if (this.present && --walk.budget < 0) this.fail(`the spec has more than ${BUDGET} values`);
  }

  static of(value: unknown, errorAt: Walk['errorAt']): SpecNode {
    return new SpecNode(value, [], { errorAt, budget: BUDGET });
  }

  /** A key with nothing after it counts as left out. */
  get present(): boolean {
    return this.value !== undefined && this.value !== null;
  }

  /** The documentation of a mapping. It does not count as used. */
  get doc(): string | undefined {
    const { doc } = Object(this.value) as { doc?: unknown };
    return typeof doc === 'string' ? doc : undefined;
  }

  fail(problem: string): never {
    const where = this.path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`)).join('');
    throw this.walk.errorAt(this.path, where === '' ? problem : `${where.slice(1)}: ${problem}`);
  }

  private expected(what: string): never {
    return this.fail(this.present ? `expected ${what}, got ${show(this.value)}` : `${what} is required`);
  }

  private child(key: string | number, value: unknown): SpecNode {
    let part = this.children.get(key);
    if (part === undefined) {
      part = new SpecNode(value, [...this.path, key], this.walk);
      this.children.set(key, part);
    }
    if (value !== undefined) (this.used as Record<string, unknown>)[key] = part.used;
    return part;
  }

  private mapping(): Record<string, unknown> {
    const { value } = this;
    if (typeof value !== 'object' || value === null || Array.isArray(value)) this.expected('a mapping');
    return value as Record<string, unknown>;
  }

  /** A key of a mapping. Below a part that was left out, everything is. */
  get(key: string): SpecNode {
    return this.child(key, this.present ? this.mapping()[key] : undefined);
  }

  /** Requires a mapping. Newer kernels add keys, so only one that looks like a slip for one of `keys` is refused. */
  spelled(keys: string): this {
    const known = keys.split(' ');
    for (const [key, value] of Object.entries(this.mapping())) {
      if (known.includes(key) || key === 'doc') continue;
      const hint = suggest(key, known);
      if (hint.startsWith('did you mean'))
        new SpecNode(value, [...this.path, key], this.walk).fail(`unknown key; ${hint}`);
    }
    return this;
  }

  /** The result of `read`, unless this part was left out. */
  maybe<T>(read: (part: this) => T): T | undefined {
    return this.present ? read(this) : undefined;
  }

  list(): SpecNode[] {
    return Array.isArray(this.value) ? this.value.map((item, i) => this.child(i, item)) : this.expected('a list');
  }

  /** YAML reads a name such as 1000 as a number. */
  name(): string {
    const { value } = this;
    return (typeof value === 'string' && value !== '') || typeof value === 'number'
      ? String(value)
      : this.expected('a name');
  }

  /** A name that becomes the key of an object. */
  fieldName(): string {
    const name = this.name();
    return name in Object.prototype || name === 'unknown' ? this.fail(`'${name}' cannot be the name of a field`) : name;
  }

  integer(min: number, max: number): number {
    const number = this.value as number;
    return Number.isInteger(number) && number >= min && number <= max
      ? number
      : this.expected(`an integer from ${min} to ${max}`);
  }

  switchedOn(): boolean {
    // The kernel's tools read YAML 1.1, where these are booleans too.
    if (!this.present || /^(false|no|off)$/i.test(this.scalarText())) return false;
    return /^(true|yes|on)$/i.test(this.scalarText()) || this.expected('true or false');
  }

  private scalarText(): string {
    return typeof this.value === 'object' ? '' : String(this.value);
  }

  oneOf<Word extends string>(what: string, words: readonly Word[]): Word {
    const word = this.name() as Word;
    return words.includes(word) ? word : this.fail(`unknown ${what} '${word}'; ${suggest(word, words)}`);
  }

  /** What this part names. */
  lookUp<T>(what: string, table: ReadonlyMap<string, T>): T {
    return table.get(this.name()) ?? (table.get(this.oneOf(what, [...table.keys()])) as T);
  }

  /** The items of a list by their names, which must differ. */
  byName(): Map<string, SpecNode> {
    const named = new Map<string, SpecNode>();
    for (const item of this.maybe((part) => part.list()) ?? []) {
      const name = item.get('name');
      if (named.has(name.name())) name.fail(`'${name.name()}' is declared twice`);
      named.set(name.name(), item);
    }
    return named;
  }
}
