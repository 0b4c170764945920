// Commands, and the blocks of tables and chains, which stand for many commands.
import type { NftFamily } from '../model/expressions';
import type { NftChain, NftCommand, NftName, NftObjects, NftRule, NftTable } from '../model/objects';
import { block, lines } from './blocks';
import { members } from './expressions';
import { CHAIN, type DeclaredKind, PROPERTIES, properties, property, TABLE } from './objects';
import type { Parser } from './parser';
import { READ_VERBS, readBody } from './reads';
import { ruleBody } from './statements';
import { FAMILIES } from './words';

type AnyKind = Exclude<keyof NftObjects, 'raw'>;
type ParsedTable = Pick<NftName, 'family' | 'table'>;

const KINDS = new Set(['table', 'chain', 'rule', 'element', 'ct', ...Object.keys(PROPERTIES)]);
const VERBS = ['add', 'create', 'insert', 'replace', 'delete', 'destroy', 'flush', 'rename'] as const;
/** Words that follow an object's name, although they could be names. */
const FIRST_PROPERTIES = ['packets', 'bytes', 'rate', 'over', 'until', 'mss'];

function kindOf(p: Parser): AnyKind {
  if (!KINDS.has(p.token)) p.unknown('kind of object', KINDS);
  if (!p.accept('ct')) return p.take<AnyKind>();
  return `ct ${p.keyword('kind of ct object', ['helper', 'timeout', 'expectation'])}`;
}

/** An interpolated value is the family if more names follow than the `needed` ones. */
function holeIsFamily(p: Parser, kind: string, needed: number): boolean {
  const { start } = p;
  let count = 0;
  for (; p.atName() && !FIRST_PROPERTIES.includes(p.token); p.next()) count++;
  if (p.at('handle') && kind !== 'rule') count++;
  if (kind === 'element' && p.atEnd()) count--;
  p.seek(start);
  return count > needed;
}

function familyOf(p: Parser, kind: string, names: number): NftFamily {
  if (p.kind === 'hole' && holeIsFamily(p, kind, names)) return p.choice('family', FAMILIES);
  return p.optional(FAMILIES) ?? 'ip';
}

/** `[family] table name`, where a handle may stand for the name. A table has only a family and a name. */
function identity(p: Parser, kind: string, byHandle = false, names = 2): Partial<NftName> & { handle?: number } {
  const family = familyOf(p, kind, kind === 'table' ? 1 : names);
  const place = kind === 'table' ? { family } : { family, table: p.name('table') };
  return byHandle && p.accept('handle') ? { ...place, handle: p.integer() } : { ...place, name: p.name(kind) };
}

/** The rule beside which a new one goes, or that it replaces. */
function anchorOf(p: Parser, verb: string): Pick<NftRule, 'handle' | 'index'> | undefined {
  if (p.accept('handle') || (verb !== 'replace' && p.accept('position'))) return { handle: p.integer() };
  if (verb === 'replace') p.unexpected("'handle'");
  return p.accept('index') ? { index: p.integer() } : undefined;
}

function ruleIn(p: Parser, family: NftFamily, table: string, chain: string): NftRule {
  const { expr, comment } = ruleBody(p);
  return comment === undefined ? { family, table, chain, expr } : { family, table, chain, expr, comment };
}

/** Collects the commands of a text. */
export class CommandParser {
  readonly all: NftCommand[] = [];

  constructor(private readonly p: Parser) {}

  /** Reads all the text as commands. */
  script(): void {
    lines(this.p, () => this.command());
  }

  /** Reads all the text as what stands between this table's braces. */
  tableBody(table: NftTable): void {
    this.all.push(this.p.mark({ add: { table } }, this.p.before));
    this.contents(table, lines, this.all);
  }

  private make(verb: string, kind: string, object: object | null, start: number): NftCommand {
    return this.p.mark({ [verb]: { [kind]: object } } as NftCommand, start);
  }

  private command(): void {
    const { p } = this;
    const { start } = p;
    const verb = p.optional(VERBS);
    if (verb === undefined && [...READ_VERBS, 'export', 'import'].includes(p.token)) this.read(start);
    else if (verb === undefined || verb === 'add' || verb === 'create') this.add(verb, start);
    else if (verb === 'insert' || verb === 'replace') this.rule(verb, start);
    else if (verb === 'flush') this.flush(start);
    else if (verb === 'rename') this.rename(start);
    else this.delete(verb, start);
  }

  private read(start: number): void {
    const { p } = this;
    if (!p.isScript)
      p.fail(`${p.token} reads the ruleset, so it cannot be applied; use run, or the client's other methods`);
    const verb = p.keyword('command', READ_VERBS);
    this.all.push(p.mark({ [verb]: readBody(p, verb) } as NftCommand, start));
  }

  /** The verb is optional, and so is the word `rule`. */
  private add(verb: 'add' | 'create' | undefined, start: number): void {
    const { p } = this;
    if (verb !== 'create' && (p.accept('rule') || (!KINDS.has(p.token) && this.atBareRule(verb)))) {
      return this.rule('add', start);
    }
    if (p.at('rule')) p.fail('a rule has no name that could exist already; use add');
    const kind = kindOf(p) as Exclude<AnyKind, 'rule'>;
    const object = identity(p, kind);
    const within: NftCommand[] = [];
    if (kind === 'element') Object.assign(object, { elem: members(p) });
    else if (kind !== 'table' && kind !== 'chain') properties(p, kind, object);
    else if (kind === 'table' && p.at('{')) this.contents(object as NftTable, block, within);
    else if (p.at('{')) this.chain(object as NftChain, within);
    this.all.push(this.make(verb ?? 'add', kind, object, start));
    for (const command of within) this.all.push(command);
  }

  /** Whether `[family] table chain` stands here. If not, the first word is more likely a mistyped command. */
  private atBareRule(verb: string | undefined): boolean {
    const { p } = this;
    const { start } = p;
    const names = p.optional(FAMILIES) !== undefined || (p.kind !== 'hole' && p.atName() && (p.next(), p.atName()));
    const bare = names && (p.next(), !p.atEnd());
    p.seek(start);
    if (!bare && verb === undefined) p.unknown('command', [...VERBS, ...KINDS, 'define', 'include']);
    return bare;
  }

  private rule(verb: 'add' | 'insert' | 'replace', start: number): void {
    const { p } = this;
    if (verb !== 'add') p.expect('rule');
    const family = familyOf(p, 'rule', 2);
    const table = p.name('table');
    const chain = p.name('chain');
    const anchor = anchorOf(p, verb);
    const rule = ruleIn(p, family, table, chain);
    if (anchor !== undefined) Object.assign(rule, anchor);
    this.all.push(verb === 'add' ? p.mark({ add: { rule } }, start) : this.make(verb, 'rule', rule, start));
  }

  private chain(chain: NftChain, rules: NftCommand[]): void {
    const { p } = this;
    const { family, table, name } = chain;
    block(p, () => {
      const { start } = p;
      if (property(p, CHAIN, chain)) return;
      rules.push(p.mark({ add: { rule: ruleIn(p, family, table, name) } }, start));
    });
  }

  /** Adds a table's objects by kind, as nft does, so that each may name one that is declared further down. */
  private contents(table: NftTable, read: typeof block, into: NftCommand[]): void {
    const { p } = this;
    const place: ParsedTable = { family: table.family, table: table.name };
    const [chains, objects, sets, flowtables, rules]: NftCommand[][] = [[], [], [], [], []];
    const groups: Partial<Record<DeclaredKind, NftCommand[]>> = { set: sets, map: sets, flowtable: flowtables };
    read(p, () => {
      const { start } = p;
      if (property(p, TABLE, table)) return;
      if (p.at('table') || p.at('rule') || p.at('element'))
        p.unexpected('a chain, a set or another object of the table');
      const kind = kindOf(p) as DeclaredKind | 'chain';
      const object = { ...place, name: p.name(kind) };
      if (!p.at('{')) p.unexpected("'{'");
      if (kind === 'chain') this.chain(object, rules);
      else properties(p, kind, object);
      (kind === 'chain' ? chains : (groups[kind] ?? objects)).push(this.make('add', kind, object, start));
    });
    for (const group of [chains, objects, sets, flowtables, rules]) for (const command of group) into.push(command);
  }

  private delete(verb: string, start: number): void {
    const { p } = this;
    const kind = kindOf(p);
    let object: object = identity(p, kind, kind !== 'rule' && kind !== 'element');
    if (kind === 'rule') {
      const { name, ...place } = object as NftName;
      p.expect('handle');
      object = { ...place, chain: name, handle: p.integer() };
    } else if (kind === 'element') object = { ...object, elem: members(p) };
    else if (kind === 'flowtable' && p.at('{')) properties(p, kind, object);
    else if (kind === 'chain' && p.at('{')) object = { ...object, dev: this.removedDevices() };
    this.all.push(this.make(verb, kind, object, start));
  }

  /** The block after `delete chain`, which names the devices to take off it. */
  private removedDevices(): NftChain['dev'] {
    const { p } = this;
    const { start } = p;
    const chain: Partial<NftChain> = {};
    block(p, () => property(p, CHAIN, chain) || p.unexpected("'devices'"));
    return chain.dev ?? p.fail('this names no devices; to delete the chain, leave the braces out', start);
  }

  private flush(start: number): void {
    const { p } = this;
    const word = p.keyword('kind of object to flush', ['ruleset', 'table', 'chain', 'set', 'map', 'meter', 'flow']);
    if (word === 'flow') p.expect('table');
    const kind = word === 'flow' ? 'meter' : word;
    let object: object | null = null;
    if (kind !== 'ruleset') object = identity(p, kind);
    else if (!p.atEnd()) object = { family: p.choice('family', FAMILIES) };
    this.all.push(this.make('flush', kind, object, start));
  }

  private rename(start: number): void {
    const { p } = this;
    p.expect('chain');
    this.all.push(this.make('rename', 'chain', { ...identity(p, 'chain', false, 3), newname: p.name('chain') }, start));
  }
}
