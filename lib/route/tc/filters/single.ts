// The kinds that have one filter for each priority. The kernel finds such a filter only in a dump.
import { type Call, list, type Resolver } from '../../../core';
import { guard, refusal } from '../checks';
import { found } from '../message';
import { filterKinds } from './kinds';
import { parseFilterHandle, type TcFilter, type TcFilterFields } from './schema';
import { filterDump } from './tables';

export const isSingle = ({ kind }: TcFilterFields): boolean => filterKinds.get(kind)?.onePerPriority === true;

async function filtersAt(
  call: Call,
  { dev, parent, block, chain = 0, priority, kind }: TcFilterFields,
): Promise<TcFilter[]> {
  const keep = (one: TcFilter): boolean => one.handle !== 0 && one.kind === kind;
  return await list(call, filterDump, { dev, parent, block, chain, priority }, { keep });
}

/** Gives the filter. */
export async function findSingle(call: Call, key: TcFilterFields): Promise<TcFilter> {
  const handle = parseFilterHandle(key.handle ?? 0);
  return found(
    call.name,
    key,
    (await filtersAt(call, key)).filter((one) => one.handle === handle),
  );
}

/** The handle by which it is deleted, once it has been found: 0, for its whole priority. */
export const wholePriority: Resolver<TcFilterFields> = { resolve: (call, key) => findSingle(call, key).then(() => 0) };

/** Keeps an add from overwriting the filter that its priority has. */
export const isFree = guard(async (call, input: TcFilterFields) => {
  if (!input.priority || (await filtersAt(call, input)).length === 0) return;
  throw refusal(call, input, 'EEXIST', `a priority has one ${input.kind} filter`);
});
