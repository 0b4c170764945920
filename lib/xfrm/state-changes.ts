// In a state that is in use, the kernel changes the lifetime, the ports of `encap`, the output mark and the interface id.
// It ignores every other field and reports success, so a change is first compared with the state as it is.
import { isDeepStrictEqual } from 'node:util';
import { checked, decode, defined, NLMSG, struct, u32 } from '../codec/internal';
import { type Call, prepare, type Prepared, sendPrepared } from '../core';
import { ERRNO } from '../socket';
import { ALL_BITS, lifetime, marksOf } from './fields';
import { findState, getState, queryOf, writable } from './state-lookup';
import { add, update } from './state-requests';
import { encap, hasSpi, stateMessage } from './state-schema';
import type { XfrmState, XfrmStateChanges, XfrmStateInput, XfrmStateKey } from './state-types';
import { refusal, type XfrmWrite } from './steps';

const FIXED = [
  ...['src', 'mode', 'reqid', 'dir', 'flags', 'extraFlags', 'replayWindow'],
  ...['tfcPad', 'natKeepalive', 'mappingInterval', 'cpu', 'unknown'],
] as readonly (keyof XfrmState)[];

/** The kernel does not list an attribute that is zero. For `cpu` alone, zero is a value. */
function listedForm(state: XfrmState, field: keyof XfrmState): unknown {
  const value = state[field];
  return field !== 'cpu' && (value === 0 || isDeepStrictEqual(value, [])) ? undefined : value;
}

function hasSameAlgorithm(present: XfrmState, wanted: XfrmState, field: 'aead' | 'enc' | 'auth' | 'comp'): boolean {
  const [has, asked] = [present[field], wanted[field]];
  if (has === undefined || asked === undefined) return has === asked;
  // The kernel lists 'aes' as 'cbc(aes)', and fills in the digest's length.
  const name = has.name.endsWith(`(${asked.name})`) ? has.name : asked.name;
  const filledIn = 'truncBits' in asked && asked.truncBits === 0 ? { truncBits: present.auth?.truncBits } : {};
  return isDeepStrictEqual(has, { ...asked, name, ...filledIn });
}

const hasOutputMark = ({ outputMark, outputMarkMask = ALL_BITS }: XfrmState): boolean =>
  outputMark !== undefined && (outputMark | outputMarkMask) !== 0;

/** What the kernel would not do, if it were asked to make the state `present` into `wanted`. */
function obstacle(present: XfrmState, wanted: XfrmState): string | undefined {
  const fields = hasSpi(present.protocol) ? [...FIXED, 'selector' as const] : FIXED;
  const changed =
    fields.find((field) => !isDeepStrictEqual(listedForm(present, field), listedForm(wanted, field))) ??
    (['aead', 'enc', 'auth', 'comp'] as const).find((field) => !hasSameAlgorithm(present, wanted, field));
  if (changed !== undefined) return `change the ${changed}`;
  if (present.encap?.type !== wanted.encap?.type) return 'add, remove or change the type of the encap';
  if (present.ifId && !wanted.ifId) return 'remove the ifId';
  return hasOutputMark(present) && !hasOutputMark(wanted) ? 'remove the outputMark' : undefined;
}

async function overwrite(call: Call, present: XfrmState, updating: Prepared<XfrmStateInput>): Promise<void> {
  await call.resolve(updating);
  const wanted = decode(stateMessage, updating.bytes.subarray(NLMSG.HDRLEN));
  if (present.larval && wanted.dir !== undefined && wanted.dir !== present.dir) {
    throw refusal(updating, ERRNO.EINVAL, 'its SPI was not allocated with this dir');
  }
  const problem = present.larval ? undefined : obstacle(present, wanted);
  if (problem !== undefined) {
    throw refusal(updating, ERRNO.EOPNOTSUPP, `the kernel cannot ${problem} of a state; add one with a new SPI`);
  }
  await sendPrepared(call, updating);
}

export const stateReplacement: XfrmWrite<XfrmStateInput> = {
  operation: update,
  stepsFor(state) {
    const updating = prepare(update, state);
    const adding = prepare({ ...add, name: update.name, hint: update.hint }, state);
    const { src, dst, protocol, spi } = state;
    const { mark = 0, markMask = 0 } = marksOf(state);
    const key = { dst, protocol, spi, mark, markMask, ...(!hasSpi(protocol) && { src }) };
    const query = queryOf(update.name, key);
    return async (call) => {
      const found = await findState(call, query);
      if (found === undefined) await sendPrepared(call, adding);
      else await overwrite(call, writable(query, found), updating);
    };
  },
};

export const SET = 'xfrm.state.set';
const changeable = struct({ lifetime, encap, outputMark: u32, outputMarkMask: u32, ifId: u32 });

/** Checks a change, and gives its steps. */
export function stepsToSet(key: XfrmStateKey, changes: XfrmStateChanges): (call: Call) => Promise<void> {
  const query = checked(SET, () => queryOf(SET, key));
  checked(SET, () => changeable.encode(changes));
  const given = structuredClone(defined(changes));
  return async (call) => {
    const present = writable(query, await getState(call, query));
    if (present.larval)
      throw refusal(query.asking, ERRNO.EINVAL, 'the state is larval; complete it with state.replace');
    if (given.encap && !present.encap)
      throw refusal(query.asking, ERRNO.EOPNOTSUPP, 'the kernel cannot add encap to a state');
    const wanted: XfrmState = {
      ...present,
      ...given,
      lifetime: { ...present.lifetime, ...defined(given.lifetime ?? {}) },
      encap: present.encap && { ...present.encap, ...defined(given.encap ?? {}) },
    };
    await overwrite(call, present, prepare({ ...update, name: SET }, wanted));
  };
}
