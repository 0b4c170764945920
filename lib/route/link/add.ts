// Creation. The kernel ignores some fields in that request, so they follow it, and others are read back. If either
// fails, the link is removed.
import { badInput, checked, type Fields, inField, invalid, within } from '../../codec/internal';
import {
  type Call,
  type Device,
  hasCode,
  maybeApplied,
  prepare,
  type Prepared,
  request,
  requireFields,
  sendPrepared,
  uninterrupted,
} from '../../core';
import type { Netns } from '../../socket';
import { isHexOnly } from '../kinds';
import { callIn, canEnter } from '../netns/descriptors';
import { confirmNew, confirmUntyped, inheritSettings, isExact, untypedOf } from './confirm-new';
import { Editor, inspect, readsBack } from './editor';
import { check, isEmpty, isListed, refuseLocalNames, select, snapshot, without } from './input';
import { linkKinds } from './kinds';
import { create, del } from './operations';
import { checkPort, finishLink, resolve } from './set';
import { createTun } from './tun';
import type { Link } from './types';

const LATE = ['alias', 'altnames', 'port', 'inet', 'inet6', 'carrier', 'protodown', 'protodownReason', 'xdp'];
const OF_THE_PAIR = ['kind', 'data', 'link', 'linkName', 'linkNetnsid'];
const TUN_FIELDS = ['name', 'index', 'kind', 'data', 'netns'];

/** One link, or one end of a pair. */
interface End {
  /** What goes in the request that creates it. */
  readonly first: Fields;
  /** The `data` of the requests that follow that one at once. */
  readonly stages?: readonly Fields[];
  readonly late: Fields;
  /** The fields of the creating request that the kernel may ignore, if there are any. */
  readonly doubtful?: Fields;
  /** What was listed with no table to read it, and must be listed again just so. */
  readonly untyped?: Fields;
}

/** A link to add that has been checked. */
export interface Addition {
  readonly own: End;
  readonly peer?: End;
  /** Absent for a tun device. */
  readonly prepared?: Prepared<Fields>;
}

/** A bond lends a port its address. A listed port that is being restored, and not copied, is made with its own. */
function withOwnAddress(fields: Fields): Fields {
  const { operstate, index, master, portKind, port } = fields;
  const own =
    portKind === 'bond' && operstate && index && master ? (port as Fields | undefined)?.permHwaddr : undefined;
  return own === undefined ? fields : { ...fields, address: own };
}

function divide(fields: Fields, lateKeys: readonly string[]): End {
  // A new link is down, and drivers refuse a zero address even where they list one.
  const isSet = (key: string, value: unknown): boolean =>
    key === 'address' ? value !== '00:00:00:00:00:00' : !(key === 'up' && value === false);
  const given = select(withOwnAddress(fields), isSet);
  const late = select(given, (key) => lateKeys.includes(key));
  return { first: without(given, lateKeys), late, untyped: untypedOf(fields) };
}

function doubtfulOf(kind: unknown, fields: Fields): Fields | undefined {
  // The addresses and the `link` of a listed link may come from its lower device or its endpoints.
  const given = fields.operstate === undefined ? fields : without(fields, ['address', 'broadcast', 'link']);
  return isExact(kind, given) ? undefined : given;
}

function peerEnd(input: unknown, own: Fields): End {
  return inField('peer', () => {
    const peer = snapshot(input);
    check({ ...peer, port: undefined });
    if (peer.kind !== undefined && peer.kind !== own.kind) throw within('kind', invalid(`'${own.kind}'`, peer.kind));
    if (peer.operstate === undefined && peer.data !== undefined)
      throw within('data', badInput("belongs beside 'peer'"));
    // The kernel sets a peer up before it is paired, which fails, and ignores its master.
    const end = divide(without(peer, OF_THE_PAIR), [...LATE, 'up', 'master']);
    if (own.index !== undefined) end.first.index ??= own.link;
    if (own.linkNetnsid !== undefined && peer.netns === undefined && !isEmpty(end.late)) {
      throw within('netns', badInput(`is needed to set ${Object.keys(end.late).join(', ')} in another namespace`));
    }
    return { ...end, doubtful: doubtfulOf(own.kind, end.first) };
  });
}

/** What finds the link once it is made. */
function identityOf({ name, index }: Fields): Device | undefined {
  return (typeof name === 'string' && !name.includes('%') ? name : index) as Device | undefined;
}

function lateKeysOf(fields: Fields, hasStages: boolean): string[] {
  const keys = [...LATE, ...(linkKinds.get(fields.kind)?.late ?? [])];
  if (fields.netns !== undefined) keys.push('master');
  // A bond takes only ports that are down, and a link with `linkNetnsid` goes down as it is put in its namespace.
  const raisedLast = hasStages || [...keys, 'master', 'linkNetnsid'].some((key) => fields[key] !== undefined);
  return raisedLast && identityOf(fields) !== undefined ? [...keys, 'up'] : keys;
}

function plan(input: unknown): Addition {
  const { peer: givenPeer, linkName, ...fields } = snapshot(input);
  requireFields(fields, 'kind');
  if (fields.kind === 'tap') throw badInput("a tap device is { kind: 'tun', data: { type: 'tap' } }");
  if ((fields.data as Fields | undefined)?.peer !== undefined)
    throw within('data', badInput("'peer' belongs beside it"));
  check({ ...fields, port: undefined });
  if (typeof fields.index === 'string') throw within('index', invalid('a number', fields.index));
  if (fields.newIndex !== undefined && fields.operstate === undefined) {
    throw within('newIndex', badInput("is for a move: give a new link an 'index'"));
  }
  if (fields.linkNetnsid !== undefined && fields.netns === undefined) refuseLocalNames(fields);
  if (fields.kind === 'tun') return { own: divide(fields, Object.keys(without(fields, TUN_FIELDS))) };

  const kind = linkKinds.get(fields.kind);
  if (givenPeer !== undefined && !kind?.paired) throw within('peer', badInput(`a ${fields.kind} has none`));
  // A listed end knows its peer's index, and with `{ names: true }` its name.
  const implicitPeer = kind?.paired && fields.link !== undefined ? { name: linkName, mtu: fields.mtu } : undefined;
  const peer =
    givenPeer === undefined && !implicitPeer
      ? undefined
      : peerEnd(givenPeer === undefined ? implicitPeer : givenPeer, fields);
  if (peer?.first.netns !== undefined) delete fields.linkNetnsid;

  const given = select((fields.data ?? {}) as Fields, (key, value) => value !== kind?.implied?.[key]);
  const lateSettings = kind?.lateSettings?.(given) ?? [];
  const defaults = kind?.replaceable && isHexOnly(given) ? undefined : kind?.defaults;
  const settings = without({ ...defaults, ...given, peer: peer?.first }, lateSettings);
  const isRecreated = isListed(fields) && identityOf(fields) !== undefined;
  const [data, ...stages] = (isRecreated && kind?.recreation?.(settings)) || [settings];
  const own = divide({ ...fields, data: isEmpty(data) ? undefined : data }, lateKeysOf(fields, stages.length > 0));
  if (lateSettings.length > 0) own.late.data = select(given, (key) => lateSettings.includes(key));
  const late = Object.keys({ ...own.late, ...peer?.late });
  if (late.length > 0 && identityOf(fields) === undefined) {
    throw within('name', badInput(`must be given in full to set ${late.join(', ')}`));
  }
  const doubtful = doubtfulOf(fields.kind, { ...own.first, data: without(given, lateSettings) });
  return { own: { ...own, stages, doubtful }, peer, prepared: prepare(create, own.first) };
}

/** Checks and copies the input. */
export function planAddition(input: unknown): Addition {
  return checked(create.name, () => plan(input));
}

/** The call in whose namespace the end is finished. Fails now for what would fail then. */
async function placeOf(call: Call, { first, late }: End): Promise<Call> {
  const there = await callIn(call, first.netns as Netns | undefined);
  const portKind = await checkPort(there, { master: first.master ?? late.master, port: late.port });
  await resolve(there, { ...late, kind: first.kind, portKind });
  return there;
}

/** Confirms and finishes one end, and gives it as it was made. */
async function complete(place: Call, device: Device, end: End): Promise<Link> {
  const { first, stages = [], late, doubtful, untyped } = end;
  const editor = new Editor(place, await inspect(place, device), (first.name as string | undefined) ?? device);
  for (const settings of stages) await editor.sendSettings('data', settings);
  if (stages.length > 0) await editor.refresh();
  if (doubtful !== undefined && readsBack(place)) await confirmNew(editor, doubtful);
  const made = isEmpty(late) ? editor.present : await finishLink(editor, late);
  if (untyped !== undefined && readsBack(place)) await confirmUntyped(editor, untyped);
  return made;
}

/** Whether the end has fields to read back, in a namespace where that can be done. */
async function isConfirmed(call: Call, { first, doubtful }: End): Promise<boolean> {
  return doubtful !== undefined && readsBack(call) && (await canEnter(call, first.netns));
}

function hasLateFields({ own, peer }: Addition): boolean {
  return !isEmpty({ ...own.late, ...peer?.late }) || Boolean(own.stages?.length);
}

async function peerPlaceOf(call: Call, { own, peer }: Addition): Promise<Call | undefined> {
  if (peer === undefined) return undefined;
  const isNeeded = !isEmpty(peer.late) || (own.first.linkNetnsid === undefined && (await isConfirmed(call, peer)));
  return isNeeded ? await placeOf(call, peer) : undefined;
}

async function addInSteps(call: Call, addition: Addition): Promise<void> {
  const { own, peer } = addition;
  const prepared = addition.prepared && (await inheritSettings(call, addition.prepared));
  const identity = identityOf(own.first);
  const isOnlyReadBack = prepared !== undefined && !hasLateFields(addition);
  if (isOnlyReadBack && (identity === undefined || !(await canEnter(call, own.first.netns)))) {
    await sendPrepared(call, prepared);
    return;
  }
  const here = await placeOf(call, own);
  const peerPlace = await peerPlaceOf(call, addition);
  let device = identity as Device;
  if (prepared) await sendPrepared(call, prepared);
  else device = await createTun(here, own.first);
  try {
    const made = await complete(here, device, own);
    if (peer && peerPlace) await complete(peerPlace, made.link as number, peer);
  } catch (error) {
    // Another program, such as udev, has renamed or moved what was made.
    if (isOnlyReadBack && hasCode(error, 'ENODEV')) return;
    await request(here, { ...del, name: call.name }, device).catch(() => maybeApplied(error as Error));
    throw error;
  }
}

/** Adds a link within a call. With `last`, later calls need not wait for a lone request's answer. */
export async function sendAddition(call: Call, addition: Addition, last: boolean): Promise<void> {
  const { own, peer, prepared } = addition;
  const isReadBack = readsBack(call) && (own.doubtful ?? own.untyped ?? peer?.doubtful) !== undefined;
  if (prepared && !hasLateFields(addition) && !isReadBack) await sendPrepared(call, prepared, { last });
  else await uninterrupted(call, (steps) => addInSteps(steps, addition));
}
