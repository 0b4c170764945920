// The messages of one transaction, and what is known of the ruleset as they change it.
import { Builder } from '../../codec/builder';
import { NLM_F } from '../../codec/constants';
import type { Type } from '../../codec/type';
import type { NftFamily, NftName } from '../model';
import type { SetType } from '../set-type';
import type { Devices } from '../vocabulary/notations';
import { messageOf } from '../wire/messages';
import type { Entry } from './elements';
import { Stencils } from './stencils';

/** A table. */
export interface Place {
  readonly family: NftFamily;
  readonly table: string;
}

/** A set that a rule or a command can refer to. */
export interface KnownSet {
  readonly name: string;
  readonly type: SetType;
  /** For one that this transaction makes. */
  readonly id?: number;
  /** The ranges of a set that merges them, once they are known. */
  ranges?: Entry[];
}

/** What the compiler may need to ask of the kernel. */
export interface Answers {
  device: number;
  set: KnownSet;
  ranges: Entry[];
  /** The handles of a chain's rules. */
  rules: number[];
  /** A chain's handle. */
  chain: number;
}

/** Thrown when a command needs something from the kernel. It is compiled again once that has been read. */
export class Question {
  constructor(
    readonly topic: keyof Answers,
    readonly subject: NftName,
    readonly key: string,
  ) {}
}

/** A rule that the kernel has, by its handle, or one of this transaction, by its id. */
export interface RuleKey {
  readonly handle?: number;
  readonly id?: number;
}

/** What this transaction has done to one table. */
export class TableState {
  readonly sets = new Map<string, KnownSet>();
  /** For each chain, the changes to its list of rules. They are carried out only if a rule is named by its index. */
  readonly edits = new Map<string, ((rules: RuleKey[]) => void)[]>();
}

const FREE_ECHOES = 256;

export class Batch {
  readonly out = new Builder(1 << 14);
  /** For each message, the index of its command. */
  readonly owners: number[] = [];
  readonly answers = new Map<string, unknown>();
  readonly devices: Devices = {
    indexOf: (name) => this.ask('device', { family: 'ip', table: '' }, name),
    nameOf: () => undefined,
  };
  readonly stencils = new Stencils(this.devices);
  command = -1;
  /** Whether the kernel is to send back each rule, with its handle. */
  echo = false;
  private readonly tables = new Map<string, Map<string, TableState>>();
  /** For each rule whose handle is not sent back, its command and how far its handle lies above the last command's. */
  readonly handleSteps: [command: number, step: number][] = [];
  private lastId = 0;
  private echoes = 0;
  private lastRule: (Place & { command: number }) | undefined = undefined;

  /**
   * Whether to ask for a new rule's handle. Too many answers would overrun the socket. But a table counts its handles
   * up by one for each rule, set and chain, as `nextId` does, so in a row of rules the first one's tells the rest.
   */
  wantsEcho({ family, table }: Place, idBefore: number): boolean {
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

  ask<Topic extends keyof Answers>(topic: Topic, { family, table }: Place, name: string): Answers[Topic] {
    const key = `${topic}\0${family}\0${table}\0${name}`;
    if (!this.answers.has(key)) throw new Question(topic, { family, table, name }, key);
    return this.answers.get(key) as Answers[Topic];
  }

  table({ family, table }: Place): TableState {
    let tables = this.tables.get(family);
    if (tables === undefined) this.tables.set(family, (tables = new Map()));
    let state = tables.get(table);
    if (state === undefined) tables.set(table, (state = new TableState()));
    return state;
  }

  set(place: Place, name: string): KnownSet {
    return this.table(place).sets.get(name) ?? this.ask('set', place, name);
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
  isDropped({ family, table }: Place): boolean {
    return ['', family, `${family}\0${table}`].some((path) => this.drops.has(path));
  }

  editRules(place: Place, chain: string, edit: (rules: RuleKey[]) => void): void {
    const { edits } = this.table(place);
    const list = edits.get(chain);
    if (list === undefined) edits.set(chain, [edit]);
    else list.push(edit);
  }

  /** The rules that a chain has at this point of the transaction. */
  rules(place: Place, chain: string): RuleKey[] {
    const path = [place.family, place.table, chain];
    const empty = [0, 1, 2, 3].some((depth) => this.flushes.has(path.slice(0, depth).join('\0')));
    const rules: RuleKey[] = empty ? [] : this.ask('rules', place, chain).map((handle) => ({ handle }));
    for (const edit of this.table(place).edits.get(chain) ?? []) edit(rules);
    return rules;
  }
}
