// Adding and changing an entry, where one request would not do all that is asked. The kernel passes over some fields in
// silence, and applies the others one by one, so that a refusal leaves the earlier ones changed.
import { isDeepStrictEqual } from 'node:util';
import { defined } from '../codec/internal';
import { IP_CT_TCP_FLAG, IPS } from '../common';
import { type Call, NetlinkError, onlyReply, prepare, request } from '../core';
import { ERRNO } from '../socket';
import {
  add,
  type ConntrackChanges,
  type ConntrackInput,
  type ConntrackKey,
  del,
  get,
  LABELS_NEED,
  set,
  statusBits,
  subject,
  tcpFlagBits,
} from './requests';
import type { ConntrackEntry } from './schema';

type Tcp = NonNullable<ConntrackChanges['tcp']>;

/** The kernel lowers a time-out to 2^31 of its ticks, which is at least this many seconds. */
const SAFE_TIMEOUT = 2_147_483;
/** By how many seconds a time-out may have run down before it is read back. */
const TIMEOUT_SLACK = 60;
const NO_LABELS = '00000000';

/** The flags of a status that the kernel lets a request add. */
const ADDABLE = IPS.SEEN_REPLY | IPS.ASSURED | IPS.FIXED_TIMEOUT | IPS.HELPER;

const isLong = (timeout = 0): boolean => timeout > SAFE_TIMEOUT;
const hasLabels = (labels = ''): boolean => /[^0]/.test(labels);

function refusal(call: Call, key: ConntrackKey, errno: number, text: string): NetlinkError {
  return new NetlinkError({ operation: call.name, subject: subject(key), errno: -errno, text });
}

async function read(call: Call, key: ConntrackKey): Promise<ConntrackEntry> {
  return onlyReply(call, await request(call, { ...get, name: call.name }, key));
}

async function change(call: Call, key: ConntrackKey, changes: ConntrackChanges): Promise<void> {
  await request(call, { ...set, name: call.name }, { key, changes });
}

function tooLong(call: Call, key: ConntrackKey, wanted: number, { timeout = 0 }: ConntrackEntry): Error | undefined {
  if (timeout >= wanted - TIMEOUT_SLACK) return undefined;
  return refusal(call, key, ERRNO.ERANGE, `timeout: this kernel keeps an entry for at most about ${timeout} s`);
}

/**
 * The kernel takes window scales only for both directions at once, and only while both have the flag `window_scale`.
 * Gives the settings that it takes, and the flags to set afterwards if it needs others meanwhile.
 */
function withBothScales(tcp: Tcp | undefined, present: Tcp = {}): { first?: Tcp; flags?: Tcp } {
  if (tcp === undefined) return {};
  const { origWindowScale: origNow = 0, replyWindowScale: replyNow = 0 } = present;
  const { origWindowScale = origNow, replyWindowScale = replyNow } = tcp;
  if (origWindowScale === origNow && replyWindowScale === replyNow) return { first: tcp };
  const first = { ...tcp, origWindowScale, replyWindowScale };
  const origFlags = tcpFlagBits(tcp.origFlags ?? present.origFlags ?? 0);
  const replyFlags = tcpFlagBits(tcp.replyFlags ?? present.replyFlags ?? 0);
  const { WINDOW_SCALE } = IP_CT_TCP_FLAG;
  if (origFlags & replyFlags & WINDOW_SCALE) return { first };
  return {
    first: { ...first, origFlags: origFlags | WINDOW_SCALE, replyFlags: replyFlags | WINDOW_SCALE },
    flags: { origFlags, replyFlags },
  };
}

/** The steps of the adds of one call. */
export class Additions {
  /** An add has shown that new entries have room for labels. */
  private labelsHold = false;

  /** Checks an entry, and gives the steps that add it, unless its one request is enough. */
  stepsFor(given: ConntrackInput): ((call: Call) => Promise<void>) | undefined {
    const { tcp, sctp, labels, timeout } = given ?? {};
    const hasScale = Boolean(tcp?.origWindowScale || tcp?.replyWindowScale);
    const needsLook = isLong(timeout) || (!this.labelsHold && hasLabels(labels));
    if (!hasScale && !needsLook && sctp === undefined) return undefined;
    prepare({ ...add, name: 'conntrack.add' }, given);
    const { first, flags } = withBothScales(tcp);
    const wholeSctp = sctp && { state: 'none' as const, origVtag: 0, replyVtag: 0, ...defined(sctp) };
    if (!needsLook && isDeepStrictEqual([first, wholeSctp], [tcp, sctp])) return undefined;

    const input = structuredClone({ ...given, tcp: first, sctp: wholeSctp });
    return async (call) => {
      await request(call, { ...add, name: 'conntrack.add' }, input);
      if (flags) await change(call, input, { tcp: flags });
      if (needsLook) await this.checkAdded(call, input);
    };
  }

  /** Takes the entry out again if the kernel made less of it than was asked. */
  private async checkAdded(call: Call, input: ConntrackInput): Promise<void> {
    const made = await read(call, input);
    const lostLabels = hasLabels(input.labels) && made.labels === undefined;
    const error = lostLabels
      ? refusal(call, input, ERRNO.ENOSPC, `labels: ${LABELS_NEED}`)
      : tooLong(call, input, input.timeout ?? 0, made);
    this.labelsHold ||= made.labels !== undefined;
    if (error === undefined) return;
    await request(call, { ...del, name: call.name }, made);
    throw error;
  }
}

/** Whether the kernel applies these changes in one request, wholly or not at all. */
export function isPlainChange({ status, tcp, sctp, helper, labels, timeout }: ConntrackChanges): boolean {
  const scale = tcp?.origWindowScale ?? tcp?.replyWindowScale;
  return (status ?? scale ?? sctp ?? helper ?? labels) === undefined && !isLong(timeout);
}

/** The kernel refuses a status that lacks flags which the entry has, and ignores those that only it may set. */
function wholeStatus(call: Call, present: ConntrackEntry, status: NonNullable<ConntrackChanges['status']>): number {
  const [wanted, held] = [statusBits(status), statusBits(present.status)];
  if (wanted & ~held & ~ADDABLE) {
    const text = 'status: only seen_reply, assured, fixed_timeout and helper can be added to an entry';
    throw refusal(call, present, ERRNO.EOPNOTSUPP, text);
  }
  return (wanted | held) >>> 0;
}

/** Changes an entry after a look at it. */
export async function changeEntry(call: Call, key: ConntrackKey, given: ConntrackChanges): Promise<void> {
  const present = await read(call, key);
  const changes = { ...given };
  if (given.status !== undefined) changes.status = wholeStatus(call, present, given.status);
  if (!call.client.transport.readsBack) return await change(call, key, changes);

  if (given.timeout !== undefined && present.status.includes('fixed_timeout')) {
    throw refusal(call, key, ERRNO.EPERM, "timeout: the entry has the status 'fixed_timeout'");
  }
  const { first, flags } = withBothScales(given.tcp, present.tcp);
  changes.tcp = first;
  changes.sctp = given.sctp && { ...present.sctp, ...defined(given.sctp) };
  // Labels come last, so find out beforehand whether there is room for them.
  if (given.labels !== undefined && present.labels === undefined) await change(call, key, { labels: NO_LABELS });
  if (given.timeout !== undefined && isLong(given.timeout)) {
    await change(call, key, { timeout: given.timeout });
    const error = tooLong(call, key, given.timeout, await read(call, key));
    await change(call, key, { timeout: present.timeout });
    if (error) throw error;
  }
  await change(call, key, changes);
  if (flags) await change(call, key, { tcp: flags });
}
