// The kernel finds a state by its destination, protocol and SPI, and takes the first that a packet with the given mark
// would use. That may be a state with no mark at all, so what it finds is compared with what was meant.
import { inField, ipAddress, type Type, u32 } from '../codec/internal';
import { bulk, type Call, canonical, hasCode, list, prepare, type Prepared, request, sendPrepared } from '../core';
import { ERRNO } from '../socket';
import { IPPROTO } from './constants';
import { mode } from './fields';
import { del, dump, flushAll, get } from './state-requests';
import { direction, hasSpi } from './state-schema';
import type { XfrmState, XfrmStateKey } from './state-types';
import { look, refusal, type XfrmWrite } from './steps';

/** The fields of a key that the kernel ignores or compares loosely. */
const COMPARED = { src: ipAddress, mode, reqid: u32, dir: direction, mark: u32, markMask: u32, ifId: u32 };

type ComparedField = keyof typeof COMPARED;

/** A checked and encoded key. */
export interface StateQuery {
  readonly asking: Prepared<XfrmStateKey, XfrmState>;
  readonly wanted: readonly (readonly [ComparedField, unknown])[];
}

/** What a look found. A state is hidden if the kernel would take another in its place. */
export interface FoundState {
  readonly state: XfrmState;
  readonly hidden: boolean;
}

export function queryOf(name: string, key: XfrmStateKey): StateQuery {
  const asking = prepare({ ...get, name }, key);
  const given = (Object.keys(COMPARED) as ComparedField[]).filter((field) => key[field] !== undefined);
  const valueOf = (field: ComparedField): unknown =>
    inField(field, () => canonical(COMPARED[field] as Type, key[field]));
  return { asking, wanted: given.map((field) => [field, valueOf(field)]) };
}

/** What the kernel looks a state up by, apart from its mark. */
const slotOf = ({ protocol, spi, src, dst }: XfrmState): string => `${protocol} ${hasSpi(protocol) ? spi : src} ${dst}`;

/** The state that a key means, if there is one. */
export async function findState(call: Call, { asking, wanted }: StateQuery): Promise<FoundState | undefined> {
  const matches = (state: XfrmState): boolean => wanted.every(([field, value]) => (state[field] ?? 0) === value);
  const first = await look(call, asking, 'ESRCH');
  if (first === undefined) return undefined;
  if (matches(first)) return { state: first, hidden: false };
  // Only a mark can tell two states in one slot apart.
  if (!wanted.some(([field]) => field === 'mark' || field === 'markMask')) return undefined;
  const keep = (state: XfrmState): boolean => slotOf(state) === slotOf(first) && matches(state);
  const [state] = await list(call, { ...dump, name: call.name }, { protocol: first.protocol }, { keep });
  return state && { state, hidden: true };
}

/** The state that a key means. It rejects if there is none. */
export async function getState(call: Call, query: StateQuery): Promise<FoundState> {
  const found = await findState(call, query);
  if (found === undefined) throw refusal(query.asking, ERRNO.ESRCH, 'there is no such state');
  return found;
}

/** The state that was found. It rejects if a write would hit another. */
export function writable({ asking }: StateQuery, { state, hidden }: FoundState): XfrmState {
  if (hidden)
    throw refusal(asking, ERRNO.EBUSY, 'another state with this SPI and a wider mark hides it; delete that one first');
  return state;
}

function deleteSteps(key: XfrmStateKey): ((call: Call) => Promise<void>) | undefined {
  const query = queryOf(del.name, key);
  if (query.wanted.length === 0) return undefined;
  const deleting = prepare(del, key);
  return async (call) => {
    writable(query, await getState(call, query));
    await sendPrepared(call, deleting);
  };
}

export const stateDeletion: XfrmWrite<XfrmStateKey> = { operation: del, stepsFor: deleteSteps };

/** A larval state with no SPI cannot be named, and IPComp's helper states go along with the state that they serve. */
const canBeNamed = ({ protocol, spi }: XfrmState): boolean =>
  hasSpi(protocol) ? spi !== 0 : protocol !== IPPROTO.IPIP && protocol !== IPPROTO.IPV6;

const tolerate = (error: Error): boolean => hasCode(error, 'ESRCH');

/** Deletes the `doomed` among `all` states, and gives their count. */
export function deleteStates(call: Call, doomed: XfrmState[], all: XfrmState[]): Promise<number> {
  const population = new Map<string, number>();
  for (const state of all) population.set(slotOf(state), (population.get(slotOf(state)) ?? 0) + 1);
  const alone = (state: XfrmState): ReturnType<typeof deleteSteps> =>
    population.get(slotOf(state)) === 1 ? undefined : deleteSteps({ mark: 0, markMask: 0, ...state });
  // A state can only be hidden by one that was added after it, and the kernel lists the newest first.
  return bulk<XfrmState>(call, del, doomed.filter(canBeNamed), { last: true, tolerate, alone });
}

/** Deletes every state. Each that can be is deleted by name, so that watchers hear of it. */
export async function deleteAllStates(call: Call, all: XfrmState[]): Promise<number> {
  await bulk(call, del, all.filter(canBeNamed), { tolerate });
  await request(call, flushAll, {}, { last: true });
  return all.length;
}
