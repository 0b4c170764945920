// Which items of `delMany` can be pipelined, and which must be checked one by one as `del` checks them.
import type { BulkOptions } from '../../core/bulk';
import type { Call } from '../../core/call';
import { list } from '../../core/dump';
import type { Operation } from '../../core/operation';
import { isSameRoute, needsCare, planRemoval } from './removal';
import { isMpls, isWhole } from './requests';
import type { Route, RouteInput } from './schema';

type Table = RouteInput['table'];

/** After this many checked deletes in one table, it is likely to be quicker to list it. */
const BEFORE_LISTING = 256;

function byDestination(routes: readonly Route[]): Map<unknown, Route[]> {
  const groups = new Map<unknown, Route[]>();
  for (const route of routes) if (!groups.get(route.dst)?.push(route)) groups.set(route.dst, [route]);
  return groups;
}

/** Whether the kernel has this route, and no other that it could take for it. */
function isUnrivalled(wanted: Route, sameDestination: readonly Route[] = []): boolean {
  const rivals = wanted.metric ? sameDestination.filter(({ metric }) => metric === wanted.metric) : sameDestination;
  return rivals.length === 1 && isSameRoute(rivals[0], wanted);
}

/** Without `dump`, no table is listed: a listing goes stale while an async iterable takes its time. */
export function checkedRemovals(dump?: Operation<{ table: Table }, Route>): BulkOptions<RouteInput>['alone'] {
  const checked = new Map<Table, number>();
  const listed = new Map<Table, Map<unknown, Route[]>>();

  async function count(call: Call, table: Table): Promise<void> {
    checked.set(table, (checked.get(table) ?? 0) + 1);
    if (dump === undefined || checked.get(table) !== BEFORE_LISTING) return;
    // Without the listing, the deletes are only slower.
    listed.set(table, byDestination(await list(call, dump, { table }).catch(() => [])));
  }

  return (input) => {
    if (!needsCare(input) || isMpls(input)) return undefined;
    const [whole, table] = [isWhole(input), input.table];
    if (whole && isUnrivalled(input as Route, listed.get(table)?.get(input.dst))) return undefined;
    const remove = planRemoval(input);
    return async (call) => {
      await remove(call);
      if (whole) await count(call, table);
    };
  };
}
