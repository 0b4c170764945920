import { checked } from '../codec/internal';
import {
  type CallOptions,
  Client,
  type ClientOptions,
  type Read,
  type ReadOptions,
  type Watch,
  type WatchOptions,
} from '../core';
import { NETLINK } from '../socket';
import type { Transaction } from './attempt';
import type { NftCommit, NftTrace } from './events';
import type { NftCommands, NftRuleset } from './model/objects';
import type { NftApplyOptions, NftApplyResult, NftFileOptions, NftFilter } from './options';
import { type NftReaders, read, readers } from './readers';
import type { NftRunOptions } from './run/options';
import { isText, type NftFragment } from './text';
import { CommandList } from './text/queue';
import { type NftRuleWriter, type NftWriters, writers } from './writers';

/** Writes that are queued, and then applied as one. Their input is read at `commit`. */
export interface NftTransaction extends NftWriters<void> {
  /**
   * Queues commands of the JSON model, or text, which is parsed at once.
   * @throws `SyntaxError` for bad text.
   */
  apply(input: NftCommands | string | NftFragment): void;
  /**
   * Applies all that is queued, or nothing. After a commit that is no `check`, the queue is empty.
   * @throws Those of `Nftables.apply`. The errors that are listed for the queued verbs come from here.
   */
  commit(options?: NftApplyOptions): Promise<NftApplyResult>;
}

/** The verbs that read and write one kind of object. */
export type NftVerbs<Kind extends keyof NftReaders> = NftWriters<Promise<void>>[Kind] & NftReaders[Kind];

function enqueue(queue: CommandList, input: NftCommands | string | NftFragment, name = 'apply'): CommandList {
  return isText(input) ? queue.addText(input) : checked(name, () => queue.addModel(input));
}

/** What `nft` does, in the JSON model of libnftables-json(5). */
export class Nftables extends Client {
  /** Tables, which hold all other objects. */
  readonly table: NftVerbs<'table'>;
  /** Chains, which hold rules. */
  readonly chain: NftVerbs<'chain'>;
  /** A rule that is added gives its `handle`, except under `check`. */
  readonly rule: NftRuleWriter<
    Promise<void>,
    Promise<{
      /** The kernel's number for the new rule. */
      handle: number;
    }>
  > &
    NftReaders['rule'];
  /** Sets, and maps, which are sets with `map`. */
  readonly set: NftVerbs<'set'>;
  /** The elements of sets and maps. */
  readonly element: NftVerbs<'element'>;
  /** Named counters. */
  readonly counter: NftVerbs<'counter'>;
  /** Named quotas. */
  readonly quota: NftVerbs<'quota'>;
  /** Stateful objects of any kind, each as `{ kind: fields }`. */
  readonly object: NftVerbs<'object'>;
  /** Flowtables. */
  readonly flowtable: NftVerbs<'flowtable'>;

  constructor(options?: ClientOptions) {
    super('Nftables', NETLINK.NETFILTER, options);
    const write = writers(
      async (name, commands, given) =>
        void (await this.commit({ name, origin: 'verb' }, new CommandList().addVerb(name, commands), given)),
    );
    const { add, insert, replace } = writers(async (name, commands, given) => {
      const { handles } = await this.commit({ name, origin: 'verb' }, new CommandList().addVerb(name, commands), {
        ...given,
        handles: true,
      });
      return { handle: handles[0] as number };
    }).rule;
    const reads = readers(this.engine);
    this.table = { ...write.table, ...reads.table };
    this.chain = { ...write.chain, ...reads.chain };
    this.rule = { ...write.rule, add, insert, replace, ...reads.rule };
    this.set = { ...write.set, ...reads.set };
    this.element = { ...write.element, ...reads.element };
    this.counter = { ...write.counter, ...reads.counter };
    this.quota = { ...write.quota, ...reads.quota };
    this.object = { ...write.object, ...reads.object };
    this.flowtable = { ...write.flowtable, ...reads.flowtable };
  }

  /** Every write passes through here. The compiler is loaded on first use. */
  private async commit(
    call: Pick<Transaction, 'name' | 'origin'>,
    queue: CommandList,
    options?: NftApplyOptions,
  ): Promise<NftApplyResult> {
    const { commit } = require('./commit') as typeof import('./commit');
    try {
      return await commit(this.engine, call, queue.commands, options);
    } catch (error) {
      throw queue.explain(error);
    }
  }

  /**
   * Applies all of the commands, or none. They are in the JSON model or in nft's own language.
   * @throws `SyntaxError` for bad text. `ENOENT` or `EEXIST` for an object that is missing or in the way, and
   * `ERESTART` if the ruleset is not of the given `generation`. An error has the `index` of its command, and for text
   * its `line` and `column`.
   */
  async apply(input: NftCommands | string | NftFragment, options?: NftApplyOptions): Promise<NftApplyResult> {
    return await this.commit({ name: 'apply', origin: 'list' }, enqueue(new CommandList(), input), options);
  }

  /**
   * Applies a file of text or JSON as `apply` does. The path 0 is standard input. Only here may text `include` other
   * files.
   * @throws Those of `apply`, with `file`, and those of reading the file.
   */
  async applyFile(path: string | 0, options?: NftFileOptions): Promise<NftApplyResult> {
    const { includePaths, ...rest } = options ?? {};
    const { loadFile } = require('./text/file') as typeof import('./text/file');
    const found = loadFile(path, includePaths);
    const queue =
      'script' in found
        ? new CommandList().addScript(found.script)
        : enqueue(new CommandList(), found.json, 'applyFile');
    return await this.commit({ name: 'applyFile', origin: 'list' }, queue, rest);
  }

  /**
   * Runs commands as nft 1.1.6 does, those that print among them, and gives what it would print. The writes between two
   * such commands are one transaction. All writes are checked before the first is applied.
   * @throws Those of `apply`, and `ENOENT` for listing or resetting something that is missing.
   */
  async run(commands: NftCommands | string | NftFragment, options?: NftRunOptions): Promise<string> {
    return await (require('./run/run') as typeof import('./run/run')).run(this.engine, 'run', { commands }, options);
  }

  /**
   * Runs a file of text or JSON as `run` does. The path 0 is standard input.
   * @throws Those of `run`, with `file`, and those of reading the file.
   */
  async runFile(path: string | 0, options?: NftRunOptions): Promise<string> {
    return await (require('./run/run') as typeof import('./run/run')).run(this.engine, 'runFile', { path }, options);
  }

  /** The ruleset, or that of a family or a table, as `nft -j list` gives it. All of it is of one generation. */
  list<O extends ReadOptions>(filter?: NftFilter, options?: O): Promise<Read<NftRuleset, O>> {
    const check = (r: typeof import('./read')): NftFilter => r.checkFilter(filter, ['family', 'table']);
    return read(this.engine, 'list', options, check, (r, call, query) => r.readRuleset(call, query)) as Promise<
      Read<NftRuleset, O>
    >;
  }

  /** The ruleset's generation, which every commit raises. */
  generation(options?: CallOptions): Promise<number> {
    return read(
      this.engine,
      'generation',
      options,
      () => ({}),
      (r, call) => r.readGeneration(call),
    );
  }

  /** Each commit by any program, with its changes, from the moment that it returns. */
  watch(options?: WatchOptions): Watch<NftCommit> {
    return this.engine.watch((require('./events') as typeof import('./events')).commits(this.engine), options);
  }

  /** The steps of packets that a rule has marked with `meta nftrace set 1`. */
  trace(options?: WatchOptions): Watch<NftTrace> {
    return this.engine.watch((require('./events') as typeof import('./events')).traces, options);
  }

  /** Starts a queue of writes. */
  transaction(): NftTransaction {
    let queue = new CommandList();
    return {
      ...writers((name, commands) => void queue.addVerb(name, commands)),
      apply: (input) => void enqueue(queue, input),
      commit: (options) => {
        const queued = queue;
        if (!options?.check) queue = new CommandList();
        return this.commit({ name: 'commit', origin: 'list' }, queued, options);
      },
    };
  }
}
