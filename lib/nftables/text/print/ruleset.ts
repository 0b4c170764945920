// Prints a listing as tables with their objects inside.
import { checkKeys, during, invalid, show } from '../../../codec/internal';
import { TUNNEL_OBJECT_KEYS } from '../../vocabulary/words';
import { OBJECT_TYPES } from '../../wire/messages';
import {
  all,
  duration,
  fields,
  flags,
  has,
  integer,
  name,
  option,
  type PrintedFields,
  quoted,
  spaced,
  tagged,
  unprintable,
  word,
} from './atoms';
import { element, expression, isText, type Style } from './expressions';
import { type GuardedPrint, leniently, marked, strictly } from './fallback';
import { counts, quota, rate, RATE_KEYS, stateful, synproxyOptions } from './stateful';
import { rule } from './statements';
import { tunnelLines } from './tunnel';

const OBJECT_KINDS = Object.keys(OBJECT_TYPES);

function priority(value: unknown): string {
  if (Number.isInteger(value) || /^[a-z]+(?: [+-] \d+)?$/.test(String(value))) return `priority ${String(value)}`;
  throw invalid('a priority', value);
}

function devices(value: unknown): string {
  return all(value).length === 0 ? '' : `devices = { ${all(value).map(quoted).join(', ')} }`;
}

function chain({ type, hook, prio, dev, policy, flags: chainFlags }: PrintedFields): string[] {
  const device = all(dev).length === 1 ? `device ${quoted(all(dev)[0])}` : devices(dev);
  const base = hook !== undefined && `${spaced('type', word(type), 'hook', word(hook), device, priority(prio))};`;
  return [spaced(base, policy !== undefined && `policy ${word(policy)};`), flags('flags', chainFlags)];
}

function typeNames(value: unknown): string[] {
  return all(value).flatMap((names) => String(names).split(' . '));
}

function setType(set: PrintedFields): string {
  const key = has(set.type, 'typeof') ? set.type.typeof : set.typeof;
  const data = has(set.map, 'typeof') ? set.map.typeof : set['map-typeof'];
  const colon = spaced(':', set['map-interval'] === true && 'interval');
  const selector = (node: unknown): string => expression(node, 'argument');
  if (key !== undefined && data !== undefined) return `typeof ${selector(key)} ${colon} ${selector(data)}`;
  // nft 1.0.6 reads the kinds of object only after `type`, and has no maps of those that take two words.
  const needsTypeof =
    /^(ct \w+|queue)$/.test(String(set.map)) ||
    (OBJECT_KINDS.includes(set.map as string) && typeNames(set.type).includes('integer'));
  if (key !== undefined && ((set.map ?? 'verdict') === 'verdict' || needsTypeof)) {
    return spaced('typeof', selector(key), option(':', set.map, String));
  }
  const names = (value: unknown): string => {
    // Only typeof can give an integer its width.
    if (typeNames(value).some((type) => type === 'integer' || type.includes(' ')))
      throw unprintable(`the type ${show(value)}`);
    return typeNames(value).map(word).join(' . ');
  };
  return spaced('type', names(set.type), option(colon, set.map, names));
}

function styleOf(type: unknown): Style {
  return typeNames(type).some((part) => isText(part) || OBJECT_KINDS.includes(part)) ? 'text' : 'match';
}

/** The type of a set that is listed `raw`, which no type of nft's would make again. */
function rawType(): never {
  throw unprintable('the type or the elements of this set, which are listed as raw');
}

function set(object: PrintedFields, attempt: GuardedPrint): string[] {
  const [style, dataStyle] = [styleOf(object.type), styleOf(object.map)];
  const items = all(has(object.elem, 'set') ? object.elem.set : object.elem).map((item) =>
    attempt(item, () => element(item, style, dataStyle)),
  );
  const short = items.length < 8 && items.join().length < 80;
  return [
    attempt({ type: object.type, map: object.map, raw: object.raw }, () => (object.raw ? rawType() : setType(object))),
    option('policy', object.policy, word),
    option('size', object.size),
    flags('flags', [...new Set([...all(object.flags), ...(object.dynamic === true ? ['dynamic'] : [])])]),
    object['auto-merge'] === true ? 'auto-merge' : '',
    spaced(...all(object.stmt).map((statement) => attempt(statement, () => stateful(statement)))),
    option('timeout', object.timeout, duration),
    option('gc-interval', object['gc-interval'], duration),
    items.length === 0
      ? ''
      : `elements = {${short ? ` ${items.join(', ')} ` : `\n\t\t\t${items.join(',\n\t\t\t')}\n\t\t`}}`,
  ];
}

const protocol = (value: unknown): string => `protocol ${typeof value === 'number' ? integer(value) : word(value)}`;
const l3proto = (object: PrintedFields): string => option('l3proto', object.l3proto, word);

const SET_KEYS = 'type typeof policy size flags dynamic auto-merge stmt timeout gc-interval elem raw';

/** The keys of each kind of object besides its name and comment, and the lines between its braces. */
const KINDS = new Map<string, [keys: string, lines: (object: PrintedFields, attempt: GuardedPrint) => string[]]>([
  ['chain', ['type hook prio dev policy flags', chain]],
  ['set', [SET_KEYS, set]],
  ['map', [`${SET_KEYS} map map-typeof map-interval`, set]],
  [
    'flowtable',
    [
      'hook prio dev flags',
      (object) => [
        `hook ${word(object.hook)} ${priority(object.prio)}`,
        devices(object.dev),
        ...all(object.flags).map((flag) => (flag === 'counter' ? flag : flags('flags', flag))),
      ],
    ],
  ],
  ['counter', ['packets bytes', (object) => [counts(object)]]],
  ['quota', ['bytes used inv', (object) => [quota({ ...object, val: object.bytes })]]],
  ['limit', [`${RATE_KEYS} unit`, (object) => [rate(object)]]],
  ['synproxy', ['mss wscale flags', (object) => [synproxyOptions({ mss: 0, wscale: 0, ...object })]]],
  ['tunnel', [TUNNEL_OBJECT_KEYS.join(' '), tunnelLines]],
  ['secmark', ['context', (object) => [quoted(object.context)]]],
  [
    'ct helper',
    [
      'type protocol l3proto',
      (object) => [`type ${quoted(object.type)} ${protocol(object.protocol)}`, l3proto(object)],
    ],
  ],
  [
    'ct timeout',
    [
      'protocol l3proto policy',
      (object) => {
        const states = Object.entries(object.policy ?? {}).map(
          ([state, seconds]) => `${word(state)} : ${integer(seconds)}`,
        );
        return [
          protocol(object.protocol),
          l3proto(object),
          states.length > 0 ? `policy = { ${states.join(', ')} }` : '',
        ];
      },
    ],
  ],
  [
    'ct expectation',
    [
      'protocol l3proto dport timeout size',
      (object) => [
        protocol(object.protocol),
        option('dport', object.dport),
        `timeout ${duration(Number(integer(object.timeout)) / 1000)}`,
        option('size', object.size),
        l3proto(object),
      ],
    ],
  ],
]);

interface Block {
  head: string;
  lines: string[];
  /** A table's objects, by their heads. */
  members: Map<string, Block>;
}

function blockIn(blocks: Map<string, Block>, head: string): Block {
  let block = blocks.get(head);
  if (block === undefined) {
    block = { head, lines: [], members: new Map() };
    blocks.set(head, block);
  }
  return block;
}

function render({ head, lines, members }: Block, indent: string): string {
  const own = lines.filter(Boolean).map((line) => `${indent}\t${line}\n`);
  const inner = [...members.values()].map((member) => render(member, `${indent}\t`));
  return `${indent}${head} {\n${own.join('')}${inner.join('\n')}${indent}}\n`;
}

function tableOf(tables: Map<string, Block>, object: PrintedFields, attempt: GuardedPrint): Block {
  const [family, table] = [object.family, object.table ?? object.name];
  return blockIn(tables, `table ${attempt(family, () => word(family))} ${attempt(table, () => name(table))}`);
}

function chainOf(table: Block, { chain: chainName }: PrintedFields, attempt: GuardedPrint): Block {
  return blockIn(table.members, `chain ${attempt(chainName, () => name(chainName))}`);
}

function add(tables: Map<string, Block>, kind: string, content: unknown, attempt: GuardedPrint): void {
  const [keys, lines] = KINDS.get(kind) ?? [];
  if (keys === undefined && kind !== 'table' && kind !== 'rule') throw unprintable('this kind of object in a table');
  const own = kind === 'table' ? 'name flags' : kind === 'rule' ? 'table chain expr unknown' : `table name ${keys}`;
  const object = fields(content, `family handle comment ${own}`);
  const table = tableOf(tables, object, attempt);
  if (kind === 'rule') return void chainOf(table, object, attempt).lines.push(rule(object, attempt));
  const { comment, name: objectName } = object;
  const body = [
    attempt({ comment }, () => option('comment', comment, quoted)),
    ...(lines?.(object, attempt) ?? [flags('flags', object.flags)]),
  ];
  if (kind === 'table') table.lines.unshift(...body);
  else blockIn(table.members, `${kind} ${attempt(objectName, () => name(objectName, kind))}`).lines.unshift(...body);
}

/** Shows a whole object as the model has it, where its text would have stood. */
function addMarked(tables: Map<string, Block>, kind: string, content: unknown): void {
  const object = (content ?? {}) as PrintedFields;
  const table = tableOf(tables, object, leniently);
  (kind === 'rule' ? chainOf(table, object, leniently) : table).lines.push(marked({ [kind]: content }));
}

/** The text of a listing. Unless it is `lenient`, it throws a `TypeError` that names the first object that text cannot hold. */
export function printListing(listing: unknown, lenient: boolean): string {
  checkKeys(listing, ['nftables']);
  const { nftables } = listing as PrintedFields;
  if (!Array.isArray(nftables)) throw invalid('a listing, { nftables: [...] }', listing);
  const tables = new Map<string, Block>();
  for (const entry of nftables as unknown[]) {
    const [kind, content] = tagged(has(entry, 'add') ? entry.add : entry, 'an object of a listing');
    try {
      if (kind !== 'metainfo') add(tables, kind, content, lenient ? leniently : strictly);
    } catch (error) {
      if (lenient) {
        addMarked(tables, kind, content);
        continue;
      }
      const { family, table, chain: chainName, name: objectName, handle } = (content ?? {}) as Record<string, string>;
      throw during(
        spaced(
          kind,
          ...[family, table, chainName, objectName].filter((part) => typeof part === 'string'),
          kind === 'rule' && handle && `handle ${handle}`,
        ),
        error,
      );
    }
  }
  return [...tables.values()].map((table) => render(table, '')).join('');
}
