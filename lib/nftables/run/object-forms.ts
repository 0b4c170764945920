// The objects of a listing in the shape, and with the keys in the order, that nft 1.1.6 gives them.
import type { Fields } from '../../codec/internal';
import type { Shape } from '../vocabulary/types';
import { shapeOf, TYPES } from '../vocabulary/types';
import { listOf } from '../vocabulary/words';
import { shapesNamed, withHostPrefixes } from './expression-forms';
import { showLiteral } from './literals';
import { StatementForms } from './statement-forms';

/** An object as `[kind, fields]`. */
export type ShownObject = [kind: string, fields: Fields];

const KEY_ORDER: Readonly<Record<string, readonly string[] | undefined>> = {
  chain: ['family', 'table', 'name', 'handle', 'comment', 'dev', 'type', 'hook', 'prio', 'policy'],
  set: [
    'family',
    'name',
    'table',
    'type',
    'handle',
    'comment',
    'map',
    'policy',
    'size',
    'flags',
    'timeout',
    'gc-interval',
    'auto-merge',
    'elem',
    'stmt',
  ],
  flowtable: ['family', 'name', 'table', 'handle', 'hook', 'prio', 'dev'],
  'ct expectation': ['family', 'name', 'table', 'handle', 'comment', 'protocol', 'dport', 'timeout', 'size', 'l3proto'],
  limit: ['family', 'name', 'table', 'handle', 'comment', 'rate', 'per', 'inv', 'rate_unit', 'burst', 'burst_unit'],
  rule: ['family', 'table', 'chain', 'handle', 'comment', 'expr'],
};

const setKey = ({ family, table }: Fields, name: unknown): string =>
  `${String(family)} ${String(table)} @${String(name).replace(/^@/, '')}`;

export class ObjectForms extends StatementForms {
  private readonly sets = new Map<string, [Shape[], Shape[]]>();

  /** Notes the types of a set, which the constants of later rules and elements may need. */
  learn(set: Fields): void {
    this.sets.set(setKey(set, set.name), [shapesNamed(set.type, set.typeof), shapesNamed(set.map, set['map-typeof'])]);
  }

  typesOf(member: Fields, name: unknown): [Shape[], Shape[]] {
    return this.sets.get(setKey(member, name)) ?? [[], []];
  }

  /** Text shows some keys that JSON lacks. */
  object(object: object): ShownObject {
    const [[kind, fields]] = Object.entries(object) as ShownObject[];
    const shown = this.fields(kind, fields);
    const order = KEY_ORDER[kind === 'map' ? 'set' : kind];
    const keys = shown.raw === undefined ? order : order && [...order, 'raw'];
    return [kind, this.style.json && keys ? Object.fromEntries(keys.map((key) => [key, shown[key]])) : shown];
  }

  private fields(kind: string, fields: Fields): Fields {
    if (kind === 'set' || kind === 'map') return this.set(fields);
    if (kind === 'element') return { ...fields, elem: this.elements(fields) };
    if (kind === 'rule') {
      const expr = fields.expr && this.statements(fields.expr, fields.family, (name) => this.typesOf(fields, name));
      return { ...fields, expr };
    }
    if (Array.isArray(fields.dev)) return { ...fields, dev: fields.dev.toSorted() };
    if (fields.protocol === undefined) return fields;
    return { ...fields, protocol: showLiteral(fields.protocol, shapeOf(TYPES.inet_proto), {}) };
  }

  private elements(fields: Fields): unknown[] {
    const [keys, values] = this.typesOf(fields, fields.name);
    return withHostPrefixes(listOf(fields.elem), fields['map-interval'] === true).map((item) =>
      this.element(item, keys, values),
    );
  }

  private set(set: Fields): Fields {
    if (set.type === undefined) return set;
    this.learn(set);
    const flags = [...listOf(set.flags), ...(set.dynamic ? ['dynamic'] : [])];
    return {
      ...set,
      type: set.typeof === undefined || !this.style.json ? set.type : { typeof: set.typeof },
      map: typeof set.map === 'string' && set.map.includes(' . ') ? set.map.split(' . ') : set.map,
      flags: flags.length > 0 ? flags : undefined,
      elem: set.elem === undefined || this.style.terse ? undefined : this.elements(set),
    };
  }
}
