// All the u32 filters of a qdisc share one set of hash tables. A dump shows each table wherever its priority is in
// use, in the other direction, other classes and other chains too, and a handle reaches it from anywhere.
import { type Call, type Decoder, hasCode, list, type Operation, request, requestOf } from '../../../core';
import { RTM } from '../../constants';
import { TC_U32 } from './constants';
import type { TcFilterPlace } from './places';
import { filter, parseFilterHandle, type TcFilter, type TcFilterFields } from './schema';
import { inRootTable } from './u32';

/** What one dump selects. */
export interface FilterScope extends TcFilterPlace {
  chain?: number;
  priority?: number;
  /** The tables that it shows although they belong elsewhere, as `tableKey` names them. */
  foreign?: ReadonlySet<string>;
}

/** All that the kernel sends. */
export const filterDump: Operation<FilterScope, TcFilter> = {
  name: 'tc.filter.list',
  type: RTM.GETTFILTER,
  request: requestOf(filter, (out, { dev, parent, block, chain, priority }) =>
    filter.write(out, { dev, parent, block, chain, priority }),
  ),
  reply: filter,
};

/** The handle of the table that a handle is in. */
export const tableOf = (handle: number | string): number => (parseFilterHandle(handle) & TC_U32.ROOT) >>> 0;

const tableKey = ({ chain, priority }: TcFilter, table: number): string => `${chain} ${priority} ${table}`;

function isRootTable({ kind, handle, options }: TcFilter): boolean {
  return kind === 'u32' && options?.divisor === 1 && inRootTable(parseFilterHandle(handle));
}

/** What has this handle at the place and priority of `key`. Where those are missing, the kernel may say `EINVAL`. */
export async function lookUp(call: Call, key: TcFilterFields, handle: number): Promise<TcFilter | undefined> {
  const { dev, parent, block, chain, priority } = key;
  const get = { name: call.name, type: RTM.GETTFILTER, request: filter, reply: filter, readOnly: true };
  try {
    return (await request(call, get, { dev, parent, block, chain, priority, handle }))[0];
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'EINVAL')) return undefined;
    throw error;
  }
}

/** The handle of the table in which matching starts at the place and priority of `key`, or 0 if there is none yet. */
export async function rootTableOf(call: Call, key: TcFilterFields): Promise<number> {
  const root = await lookUp(call, key, TC_U32.ROOT);
  return root?.kind === 'u32' ? tableOf(root.handle) : 0;
}

/** The hash tables in `roots`, and all that their entries link to. */
function reachable(entries: readonly TcFilter[], roots: readonly number[]): Set<number> {
  const links = entries.flatMap(({ kind, handle, options }) =>
    kind === 'u32' && options?.link ? [[tableOf(handle), tableOf(options.link)]] : [],
  );
  const tables = new Set(roots);
  for (const table of tables) for (const [from, to] of links) if (from === table) tables.add(to);
  return tables;
}

/** Reads a part, to find its foreign tables. Gives the headings of its u32 priorities, or nothing if it is empty. */
export async function survey(
  call: Call,
  part: FilterScope,
): Promise<{ part: FilterScope; headings: TcFilter[] } | undefined> {
  let empty = true;
  const keep = (one: TcFilter): boolean => {
    empty = false;
    return one.kind === 'u32' && (one.handle === 0 || isRootTable(one) || one.options?.link !== undefined);
  };
  const outline = await list(call, filterDump, part, { keep });
  const headings = outline.filter(({ handle }) => handle === 0);
  const foreign = new Set<string>();
  for (const heading of headings) {
    const entries = outline.filter(({ chain, priority }) => chain === heading.chain && priority === heading.priority);
    const roots = entries.filter(isRootTable).map(({ handle }) => tableOf(handle));
    if (roots.length < 2) continue;
    const own = reachable(entries, [await rootTableOf(call, heading)]);
    for (const table of reachable(entries, roots)) if (!own.has(table)) foreign.add(tableKey(heading, table));
  }
  return empty ? undefined : { part: { ...part, foreign }, headings };
}

/** The decoder of one dump. It leaves out what the kernel makes for each priority: a heading, and in u32 a table. */
export function listed({ foreign }: FilterScope): Decoder<TcFilter> {
  const tables = new Set<number>();
  return {
    read(source, offset, length) {
      const value = filter.read(source, offset, length);
      if (value.handle === 0 || isRootTable(value)) return undefined;
      if (value.kind !== 'u32' || value.options === undefined) return value;
      const table = tableOf(value.handle);
      if (foreign?.has(tableKey(value, table))) return undefined;
      // Only a table itself, which comes before its entries, shows that it is no root table.
      if (value.options.divisor !== undefined) tables.add(table);
      else if (tables.has(table))
        (value.options as { hashTable?: string }).hashTable ??= `${(table >>> 20).toString(16)}:`;
      return value;
    },
  };
}
