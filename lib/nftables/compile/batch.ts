// The messages of one transaction, and what is known of the ruleset as they change it.
import { Builder, NLM_F, type Type } from '../../codec/internal';
import { ERRNO } from '../../socket';
import type { NftFamily } from '../model/expressions';
import { isInterval, type SetType, sizeOf } from '../set-type';
import type { Devices } from '../vocabulary/notations';
import { messageOf } from '../wire/messages';
import type { HeldConcatenations } from './held-concatenations';
import type { HeldRanges } from './held-ranges';
import { type Answers, type ElementQuery, KernelLookup, type ObjectSettings, StateConflict } from './questions';
import { Stencils } from './stencils';

/** A table. */
export interface TableName {
  readonly family: NftFamily;
  readonly table: string;
}

/** A set that a rule or a command can refer to. */
export interface KnownSet {
  readonly name: string;
  readonly type: SetType;
  /** For one that this transaction makes. */
  readonly id?: number;
  /** For a named one that this transaction declares: where each such message starts and ends. */
  readonly declarations?: readonly [start: number, end: number][];
  /** Whether it was declared with a `size`. */
  readonly sized?: boolean;
  /** Whether this transaction is sure to make it anew. */
  readonly made?: boolean;
  /** For the set of a meter, the command that made it. */
  readonly meterOf?: number;
  flushed?: boolean;
  /** Whether a rule has made it dynamic. */
  dynamic?: boolean;
  /** What is known of its elements, if they are ranges. */
  ranges?: HeldRanges;
  concatenations?: HeldConcatenations;
}

/** A rule that the kernel has, by its handle, or one of this transaction, by its id. */
export interface RuleKey {
  readonly handle?: number;
  readonly id?: number;
}

/** What this transaction has done to one table. */
export class TableState {
  /** The sets that were named so far. One that was deleted is `undefined`. */
  readonly sets = new Map<string, KnownSet | undefined>();
  /** For each chain, the changes to its list of rules. They are carried out only if a rule is named by its index. */
  readonly edits = new Map<string, ((rules: RuleKey[]) => void)[]>();
  /** The settings that a table, chain or stateful object was first added with, by its key. */
  readonly declared = new Map<string, ObjectSettings>();
  /** The keys of those that were deleted. */
  readonly removed = new Set<string>();
  /** The keys that chains were renamed from and to. */
  readonly renamed = new Set<string>();
}

const FREE_ECHOES = 256;

export class Batch {
  readonly out = new Builder(1 << 14);
  /** For each message, the index of its command. */
  readonly owners: number[] = [];
  readonly answers = new Map<string, unknown>();
  /** Takes the kernel's place in giving a device's index. */
  indexOfDevice: Devices['indexOf'] | undefined = undefined;
  readonly devices: Devices = {
    indexOf: (name) => this.indexOfDevice?.(name) ?? this.lookUp('device', { family: 'ip', table: '' }, name),
    nameOf: () => undefined,
  };
  readonly stencils = new Stencils(this.devices);
  command = -1;
  /** The comments that tables and chains are given, with the index of each one's command. */
  comments = new Map<string, { index: number; comment: string }>();
  /** Whether the kernel is to send back each rule, with its handle. */
  echo = false;
  /** Whether a message is right only while the ruleset is as it was when it was looked at. */
  reliesOnLooks = false;
  /** Whether a message assumes something that was not looked at, so that a refusal calls for a closer look. */
  assumed = false;
  /** Whether to write as nft 1.1.6 does where 1.0.6 differs: the set of a meter, and the `typeof` of `fib` and `ipsec`. */
  modern = false;
  private readonly deferred = new Map<object, { command: number; write: () => void }>();
  private readonly tables = new Map<string, Map<string, TableState>>();
  /** For each rule whose handle is not sent back, its command and how far its handle lies above the last command's. */
  readonly handleSteps: [command: number, step: number][] = [];
  private lastId = 0;
  private echoes = 0;
  private lastRule: (TableName & { command: number }) | undefined = undefined;

  constructor(
    /** Whether writes are checked against what the kernel has. They are not where they are only collected. */
    readonly looks = false,
    /** Whether a set's ranges are always read whole, and never looked up. */
    readonly readsWholeSets = !looks,
  ) {}

  /**
   * Whether to ask for a new rule's handle. Too many answers would overrun the socket. But a table counts its handles
   * up by one for each rule, set and chain, as `nextId` does, so in a row of rules the first one's tells the rest.
   */
  wantsEcho({ family, table }: TableName, idBefore: number): boolean {
    const { command, lastRule: last, lastId: id } = this;
    this.lastRule = { family, table, command };
    const follows = last?.command === command - 1 && last.family === family && last.table === table;
    if (!follows || ++this.echoes <= FREE_ECHOES) return true;
    this.handleSteps.push([command, id - idBefore]);
    return false;
  }

  nextId(): number {
    return ++this.lastId;
  }

  /** Starts a message, which the caller may add to and must end. */
  start<In>(type: number, flags: number, message: Type<unknown, In>, value: In): number {
    const start = this.out.startMessage({ type, flags: NLM_F.REQUEST | flags });
    message.write(this.out, value);
    this.owners.push(this.command);
    return start;
  }

  send<In>(type: number, flags: number, message: Type<unknown, In>, value: In): void {
    this.out.endMessage(this.start(messageOf(type), flags, message, value));
  }

  /** Has `write` called by `writeDeferred`, for the present command, in place of any earlier one for `subject`. */
  defer(subject: object, write: () => void): void {
    this.deferred.set(subject, { command: this.command, write });
  }

  writeDeferred(): void {
    const { command } = this;
    for (const deferred of this.deferred.values()) {
      this.command = deferred.command;
      deferred.write();
    }
    this.deferred.clear();
    this.command = command;
  }

  lookUp<Topic extends keyof Answers>(
    topic: Topic,
    { family, table }: TableName,
    name: string,
    query?: ElementQuery,
  ): Answers[Topic] {
    // Each command looks up keys of its own.
    const asker = (query?.values ?? query?.entries) ? this.command : '';
    const key = `${topic}\0${family}\0${table}\0${name}\0${asker}`;
    if (!this.answers.has(key)) throw new KernelLookup(topic, { family, table, name }, key, query);
    return this.answers.get(key) as Answers[Topic];
  }

  table({ family, table }: TableName): TableState {
    let tables = this.tables.get(family);
    if (tables === undefined) {
      tables = new Map();
      this.tables.set(family, tables);
    }
    let state = tables.get(table);
    if (state === undefined) {
      state = new TableState();
      tables.set(table, state);
    }
    return state;
  }

  set(place: TableName, name: string): KnownSet {
    const { sets } = this.table(place);
    if (!sets.has(name) && !this.isDropped(place)) {
      const type = this.lookUp('set', place, name);
      if (type !== undefined) sets.set(name, { name, type });
    }
    const set = sets.get(name);
    if (set !== undefined) return set;
    throw new StateConflict(
      ERRNO.ENOENT,
      () => `there is no set '${name}' in table ${place.family} ${place.table}`,
      `@${name}`,
    );
  }

  /** Whether a set has none of the elements that the kernel has now. */
  startsEmpty(place: TableName, { name, type, id, made, flushed }: KnownSet): boolean {
    if (made || flushed) return true;
    if (id === undefined) return false;
    const stored = this.lookUp('set', place, name);
    if (stored === undefined) this.assumed = true;
    // The kernel will refuse to declare a set again with another type.
    return stored === undefined || !isInterval(stored) || sizeOf(stored.key) !== sizeOf(type.key);
  }

  /** Where rules were flushed, each as the start of `family\0table\0chain\0`. */
  private readonly flushes = new Set<string>();

  /** Notes that a chain, a table, a family or everything has lost its rules. */
  flushed(...path: string[]): void {
    const [family, table, chain] = path;
    this.flushes.add(path.join('\0'));
    for (const [name, tables] of this.tables) {
      if (family !== undefined && name !== family) continue;
      for (const state of table === undefined ? tables.values() : [tables.get(table)]) {
        if (chain === undefined) state?.edits.clear();
        else state?.edits.delete(chain);
      }
    }
  }

  /** Notes that a table, a family or everything is gone, with its sets. */
  dropped(...path: string[]): void {
    const [family, table] = path;
    this.flushed(...path);
    this.drops.add(path.join('\0'));
    if (family === undefined) this.tables.clear();
    else if (table === undefined) this.tables.delete(family);
    else this.tables.get(family)?.delete(table);
  }

  private readonly drops = new Set<string>();

  /** Whether what the kernel has in this table will be gone. */
  isDropped({ family, table }: TableName): boolean {
    return ['', family, `${family}\0${table}`].some((path) => this.drops.has(path));
  }

  editRules(place: TableName, chain: string, edit: (rules: RuleKey[]) => void): void {
    const { edits } = this.table(place);
    const list = edits.get(chain);
    if (list === undefined) edits.set(chain, [edit]);
    else list.push(edit);
  }

  /** The rules that a chain has at this point of the transaction. */
  rules(place: TableName, chain: string): RuleKey[] {
    const path = [place.family, place.table, chain];
    const empty = [0, 1, 2, 3].some((depth) => this.flushes.has(path.slice(0, depth).join('\0')));
    const rules: RuleKey[] = empty ? [] : this.lookUp('rules', place, chain).map((handle) => ({ handle }));
    for (const edit of this.table(place).edits.get(chain) ?? []) edit(rules);
    return rules;
  }
}
