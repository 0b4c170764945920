// Runs commands as `nft` does: those that write as transactions, and those that print in their places between them.
import { badInput, checked, type Fields } from '../../codec/internal';
import { type Call, type CallOptions, type Engine, hasCode, READING } from '../../core';
import { blameCommand } from '../blame';
import { commit } from '../commit';
import { compact } from '../compact';
import { kindOf } from '../compile/operands';
import { commits } from '../events';
import { READ_VERBS } from '../text/reads';
import { describe } from './describe';
import { Echo, echoedInput, echoText } from './echo';
import { type RunInput, type Script, scriptOf } from './input';
import { monitor } from './monitor';
import type { NftRunOptions } from './options';
import { runRead, type Selection, selectionOf } from './reads';

/** Stands in for a command that is left out of a transaction, so that errors name the others by their own indexes. */
const NOTHING = { metainfo: {} };

const isRead = (command: unknown): boolean => (READ_VERBS as readonly unknown[]).includes(kindOf(command));

/** A command that prints. `describe` has its output at once, and `monitor` its filter. */
type ReadStep = { readonly index: number } & ({ selection: Selection } | { text: string } | { filter: Fields });

/** A command that the kernel refuses with `ENOENT` if what a selection names is missing. It is only ever checked. */
function probeFor({ kind, query: { family = 'ip', table, chain, name } }: Selection): object | undefined {
  if (table === undefined) return undefined;
  if (chain !== undefined) return { flush: { chain: { family, table, name: chain } } };
  if (name === undefined) return { delete: { table: { family, name: table } } };
  return { delete: { [kind === 'element' || kind === 'meter' ? 'set' : kind]: { family, table, name } } };
}

class Run {
  private readonly commands: readonly unknown[];
  private readonly callOptions: CallOptions;
  /** The handles of what was added, by the indexes of the commands. */
  private readonly handles = new Map<number, number>();

  constructor(
    private readonly engine: Engine,
    private readonly name: string,
    private readonly script: Script,
    private readonly options: NftRunOptions,
    private readonly print: (text: string) => void,
  ) {
    this.commands = script.list.commands;
    this.callOptions = compact({ signal: options.signal, timeout: options.timeout });
  }

  private call<T>(body: (call: Call) => Promise<T>): Promise<T> {
    return this.engine.run(this.name, { ...this.callOptions, bigint: true }, body, READING);
  }

  /** The commands that write, of those from `start` up to `end`. */
  private writes(start: number, end: number): unknown[] {
    return this.commands.slice(0, end).map((command, index) => (index < start || isRead(command) ? NOTHING : command));
  }

  private writesAny(start: number, end: number): boolean {
    for (let index = start; index < end; index++) if (!isRead(this.commands[index])) return true;
    return false;
  }

  private async commit(commands: readonly unknown[], check: boolean, echo?: Echo): Promise<void> {
    if (commands.every((command) => command === NOTHING)) return;
    const transaction = { name: this.name, origin: 'list', modern: true, onEcho: echo?.take } as const;
    await commit(this.engine, transaction, commands, { ...this.callOptions, check });
  }

  private async write(start: number, end: number): Promise<void> {
    if (!this.writesAny(start, end)) return;
    const commands = this.writes(start, end);
    if (!this.options.echo) return await this.commit(commands, false);
    const echo = new Echo();
    const watch = this.echoesInput
      ? undefined
      : this.engine.watch(commits(this.engine), { signal: this.options.signal });
    try {
      await watch?.ready;
      await this.commit(commands, false, echo);
      for (const [index, handle] of echo.handles) this.handles.set(index, handle);
      const made = watch && (await echo.commitIn(watch));
      if (made) this.print(await this.call((call) => echoText(call, made, this.options)));
    } finally {
      await watch?.close();
    }
  }

  private get echoesInput(): boolean {
    return this.options.echo === true && this.options.json === true && this.script.isJson;
  }

  private stepAt(index: number): ReadStep {
    const command = this.commands[index] as Record<string, Fields | undefined>;
    if (command.describe) return { index, text: describe(command.describe) };
    if (command.monitor === undefined) return { index, selection: selectionOf(command) };
    if (this.options.output === undefined) throw badInput("monitor never ends, so it needs the option 'output'");
    return { index, filter: command.monitor };
  }

  /** Fails as the run would, before anything is changed: for a write, or for a read of something that will be missing. */
  private async rehearse(steps: readonly ReadStep[]): Promise<void> {
    await this.commit(this.writes(0, this.commands.length), true);
    const firstWrite = this.commands.findIndex((command) => !isRead(command));
    for (const step of steps) {
      const probe = 'selection' in step && probeFor(step.selection);
      if (!probe || firstWrite < 0 || firstWrite > step.index) continue;
      await this.commit([...this.writes(0, step.index), probe], true).catch((error) =>
        hasCode(error, 'ENOENT') ? Promise.reject(error) : undefined,
      );
    }
  }

  private async read(step: ReadStep): Promise<void> {
    const { engine, options, print } = this;
    if ('text' in step) return print(step.text);
    if ('filter' in step) return await monitor(engine, step.filter, options, print);
    try {
      print(await this.call((call) => runRead(call, step.selection, options)));
    } catch (error) {
      // What a check would have added is not there to be read.
      const isRehearsed = options.check && this.writesAny(0, step.index);
      if (!isRehearsed || !hasCode(error, 'ENOENT')) throw blameCommand(step.index, error);
    }
  }

  async all(): Promise<void> {
    const { commands, options } = this;
    const steps = commands.flatMap((command, index) => {
      try {
        return isRead(command) ? checked(this.name, () => this.stepAt(index)) : [];
      } catch (error) {
        throw blameCommand(index, error);
      }
    });
    if (options.check || steps.length > 0) await this.rehearse(steps);
    let start = 0;
    for (const step of [...steps, undefined]) {
      const end = step?.index ?? commands.length;
      if (!options.check) await this.write(start, end);
      if (step !== undefined) await this.read(step);
      start = end;
    }
    if (this.echoesInput) this.print(echoedInput(commands, this.handles));
  }
}

/** Gives the output, unless the option `output` takes it. */
export async function run(engine: Engine, name: string, input: RunInput, options: NftRunOptions = {}): Promise<string> {
  const script = scriptOf(name, input, options);
  let printed = '';
  const print = (text: string): void => {
    if (options.output === undefined) printed += text;
    else if (text !== '') options.output(text);
  };
  try {
    await new Run(engine, name, script, options, print).all();
  } catch (error) {
    throw script.list.explain(error);
  }
  return printed;
}
