// The commands of one transaction, of which some may come from text.
import { badInput, checkKeys, during, invalid, within } from '../../codec/internal';
import type { NftCommand, NftCommands, NftRule } from '../model/objects';
import type { NftError } from '../options';
import type { NftFragment } from './fragment';
import { isText, parser } from './index';
import type { ParsedScript } from './script';

/** Finding a line reads the text up to it, so to place every failure of a long text would take quadratic time. */
const PLACED_FAILURES = 100;

/** @internal */
export class CommandList {
  readonly commands: NftCommand[] = [];
  private readonly scripts: [script: ParsedScript<object>, first: number][] = [];

  add(commands: readonly NftCommand[]): this {
    for (const command of commands) this.commands.push(command);
    return this;
  }

  /** Adds the commands of an object in the JSON model. */
  addModel(input: NftCommands): this {
    checkKeys(input, ['nftables']);
    if (!Array.isArray(input.nftables)) throw within('nftables', invalid('an array of commands', input.nftables));
    return this.add(input.nftables);
  }

  addScript(script: ParsedScript<NftCommand>): this {
    this.scripts.push([script, this.commands.length]);
    return this.add(script.items);
  }

  addText(text: string | NftFragment): this {
    return this.addScript(parser().parseText(text));
  }

  /** Adds the commands of the verb `name`. A rule's `expr` may be text. */
  addVerb(name: string, commands: readonly NftCommand[]): this {
    const [[verb, object]] = Object.entries(commands[0]) as [string, { rule?: NftRule } | undefined][];
    const rule = object?.rule;
    const expr: unknown = rule?.expr;
    if (!isText(expr)) return this.add(commands);
    const script = parser().parseRule(expr);
    const [body] = script.items;
    if (body.comment !== undefined && rule?.comment !== undefined) {
      throw during(name, badInput("the rule has a comment both in 'expr' and in 'comment'"));
    }
    this.scripts.push([script, this.commands.length]);
    return this.add([{ [verb]: { rule: { ...rule, ...body } } } as NftCommand]);
  }

  /** Gives the error back, with its place in the text if it has one, and so the first of its `failures`. */
  explain(error: unknown): unknown {
    const failures = (error as NftError | undefined)?.failures?.slice(0, PLACED_FAILURES) ?? [];
    for (const each of [error, ...failures.map((failure) => failure.error)]) {
      for (const [script, first] of this.scripts) script.explain(each, first);
    }
    return error;
  }
}
