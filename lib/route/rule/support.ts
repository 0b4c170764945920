// A kernel skips the attributes that it does not know, so a rule with a newer selector would match more than it says.
import type { Builder } from '../../codec/internal';
import {
  type Call,
  type ClientContext,
  hasCode,
  holdFor,
  NetlinkError,
  type Operation,
  request,
  type Resolver,
} from '../../core';
import { AF, ERRNO } from '../../socket';
import { RTM } from '../constants';
import { FR_ACT, FRA, newerFra } from './constants';

const SINCE = { dscp: '6.12', flowlabel: '6.14', sportMask: '6.15', dportMask: '6.15', dscpMask: '6.15' } as const;
type NewerSelector = keyof typeof SINCE;

/** Attributes that came in that release or later, and that may not be one byte of all ones. */
const WITNESSES = {
  '6.12': [FRA.DSCP],
  // The kernel logs a wrong length, so an attribute for which only the value is wrong goes first.
  '6.14': [newerFra.DSCP_MASK, newerFra.FLOWLABEL],
  '6.15': [newerFra.DSCP_MASK],
};

/** A `goto` with no target, which every kernel refuses. One that knows a witness stops earlier, and points at it. */
const probe: Omit<Operation<readonly number[]>, 'name'> = {
  type: RTM.NEWRULE,
  readOnly: true,
  request: {
    write(out, witnesses) {
      out.u8(AF.INET).pad(6).u8(FR_ACT.GOTO).u32(0);
      for (const type of witnesses) out.u16(5).u16(type).u8(0xff).pad(3);
    },
    path: () => ['witness'],
  },
};

/** What each client's kernel has been found to have. */
const confirmed = new WeakMap<ClientContext, NewerSelector[]>();

async function confirm(call: Call, key: NewerSelector): Promise<void> {
  const known = confirmed.get(call.client) ?? [];
  if (known.includes(key)) return;
  try {
    await request(call, { ...probe, name: call.name }, WITNESSES[SINCE[key]]);
  } catch (error) {
    // With no kernel to ask, as in `compile`, there is no telling.
    if (hasCode(error, 'EOPNOTSUPP')) return;
    if (!hasCode(error, 'EINVAL', 'ERANGE')) throw error;
    if (error.attribute === undefined) {
      const text = `this kernel would ignore '${key}', which takes Linux ${SINCE[key]}`;
      throw new NetlinkError({ operation: call.name, errno: -ERRNO.EOPNOTSUPP, text });
    }
  }
  confirmed.set(call.client, [...known, key]);
}

const resolver: Resolver<NewerSelector> = { resolve: (call, key) => confirm(call, key).then(() => 0) };

/** Holds back the rule being written until the kernel is known to have each selector that `uses` is true of. */
export function requireSelectors(out: Builder, uses: (key: NewerSelector) => boolean): void {
  // A rule that is only being checked or compared is in no message.
  if (out.base === 0) return;
  for (const value of Object.keys(SINCE) as NewerSelector[]) {
    if (uses(value)) holdFor(out, resolver, value);
  }
}
