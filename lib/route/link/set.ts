// Changes that depend on what the link is now, or that the kernel would apply in the wrong order or in part.
import { badInput, type Fields, within } from '../../codec/internal';
import { type Call, type Device, maybeApplied, prepare } from '../../core';
import type { Netns } from '../../socket';
import { callIn } from '../netns/descriptors';
import { confirm, type LinkExpectation, expectFields, expectSettings } from './confirm';
import { Editor, inspect, type Inspected, readsBack } from './editor';
import { foresee } from './foresee';
import { check, isEmpty, isListed, refuseLocalNames, select, without } from './input';
import { linkKinds } from './kinds';
import type { Membership } from './membership';
import { change } from './operations';
import { differences, nestOf, refuseFixed, settingsToSend } from './settings';
import type { Link } from './types';

/** What the kernel takes only on creation, and ignores in a change. */
const FIXED = ['index', 'kind', 'link', 'linkNetnsid', 'numTxQueues', 'numRxQueues'];
const OWN_REQUEST = ['data', 'port', 'portKind', 'altnames', 'up', 'netns', 'newIndex'];
/** What a move to another namespace resets. */
const LEFT_BEHIND = ['master', 'inet', 'inet6'];
/** The fields that the kernel, given one of them alone, either takes as it is or refuses. */
const ALL_OR_NOTHING = [
  ...['up', 'arp', 'multicast', 'promisc', 'allmulti', 'dynamic', 'carrier', 'protodown', 'linkmode'],
  ...['name', 'alias', 'group', 'mtu', 'txqlen', 'inet', 'xdp', 'netns'],
];

/** Whether the change cannot be written as one request. */
export function takesSteps(fields: Fields): boolean {
  const has = (key: string): boolean => fields[key] !== undefined;
  if (['data', 'port', 'altnames', 'operstate', ...FIXED].some(has)) return true;
  // The kernel brings a link up before these, which is too early; and `master` would be looked up on the wrong side.
  if (fields.up === true && (has('master') || has('inet6'))) return true;
  return has('netns') && has('master');
}

/** Whether one request for the change is sure to do all of it or nothing. */
export function isAtomic(fields: Fields): boolean {
  const keys = Object.keys(without(fields));
  return keys.length <= 1 && keys.every((key) => ALL_OR_NOTHING.includes(key) || fields.master === null);
}

/** The kind of port that the link will be, whose table must take `port`. */
export async function checkPort(call: Call, { master, port }: Fields, present?: string): Promise<string | undefined> {
  if (port === undefined) return undefined;
  const portKind = master === undefined ? present : master ? (await inspect(call, master as Device)).kind : undefined;
  if (portKind === undefined) throw within('port', badInput('needs a master, such as a bridge or bond'));
  check({ portKind, port });
  return portKind;
}

/** Looks up all that the fields name, so that a missing device or namespace fails before anything is changed. */
export function resolve(call: Call, fields: Fields): Promise<void> {
  return call.resolve(prepare({ ...change, name: call.name }, { device: 1, fields }));
}

/** A change that has been checked. */
interface CheckedChange {
  /** The link before the change. */
  readonly before: Inspected;
  readonly given: Fields;
  /** The given fields that are to be sent and have no request of their own. */
  readonly rest: Fields;
  /** The call for the namespace that the link ends up in. */
  readonly there: Call;
  readonly expected: readonly LinkExpectation[];
}

/** The fields to send of those that go in no request of their own. `listed`: they were read from a link. */
function restOf(call: Call, before: Inspected, given: Fields, changed: Fields, listed: boolean): Fields {
  const rest = without(changed, [...OWN_REQUEST, ...FIXED]);
  if (given.netns === undefined) {
    for (const key of ['inet', 'inet6']) {
      const settings = differences(nestOf(rest, key), nestOf(before, key));
      rest[key] = isEmpty(settings) ? undefined : settings;
    }
  }
  // The kernel refuses the family's nest if it holds nothing to set.
  const { token, addrGenMode } = nestOf(rest, 'inet6');
  if (token === undefined && addrGenMode === undefined) delete rest.inet6;
  if (listed || !readsBack(call)) return without(rest);
  // To be given its present value stops such a field from following another: a port's address, or the default sysctl.
  const pinned = ['inet', ...(linkKinds.get(before.kind)?.borrowsAddress ? ['address'] : [])];
  return without({ ...rest, ...select(given, (key) => pinned.includes(key)) });
}

/** Checks all input and looks up all names. */
async function planChange(editor: Editor, given: Fields, listed: boolean): Promise<CheckedChange> {
  const { call, present: before } = editor;
  const { kind } = before;
  const { netns, newIndex } = given;
  const moves = netns !== undefined;
  const changed = differences(given, moves ? without(before, LEFT_BEHIND) : before);
  if (before.linkNetnsid !== undefined) refuseLocalNames(given);
  if (typeof changed.link === 'string' && (await inspect(call, changed.link)).index === before.link)
    delete changed.link;
  refuseFixed(changed, before, FIXED);
  if (!moves && !listed && newIndex !== undefined) throw within('newIndex', badInput("needs 'netns'"));
  if (given.data !== undefined && kind === undefined) throw within('data', badInput('this link has no kind'));
  check({ kind, data: given.data });
  const stages = settingsToSend(before, 'data', given.data);
  const rest = restOf(call, before, given, changed, listed);

  const there = await callIn(call, netns as Netns | undefined);
  const portKind = await checkPort(there, given, moves ? undefined : before.portKind);
  const data = stages.length === 0 ? undefined : Object.assign({}, ...stages);
  await Promise.all([resolve(call, { kind, data, netns }), resolve(there, { ...rest, portKind, port: given.port })]);
  if (readsBack(call)) await foresee(editor, there, { ...given, portKind });
  const settings = await expectSettings(call, before, 'data', data && given.data);
  return { before, given, rest, there, expected: [...settings, ...expectFields(listed ? changed : given, before)] };
}

/** The fields as several requests. Those come last that cost more than an undo gives back. */
function inSafeOrder(fields: Fields, { mtu, minMtu = 0 }: Inspected): Fields[] {
  const wantedMtu = fields.mtu as number;
  // An MTU that is too small for IPv6 removes its addresses and settings, and a larger one brings the settings back.
  const shrinks = wantedMtu < mtu && wantedMtu >= minMtu;
  // A change of `arp`, `address` or `broadcast` empties the neighbour table.
  const late = [['inet', 'inet6'], ['name'], ['address', 'broadcast', 'arp'], shrinks ? ['mtu'] : [], ['xdp']];
  return [without(fields, late.flat()), ...late.map((keys) => select(fields, (key) => keys.includes(key)))];
}

/** Gives the altnames that must wait for the link to give up its name. */
async function replaceAltnames(editor: Editor, { before, given, rest }: CheckedChange): Promise<string[]> {
  if (given.altnames === undefined) return [];
  const had = before.altnames ?? [];
  const wanted = [...new Set(given.altnames as string[])];
  const waiting = wanted.filter((name) => name === before.name && rest.name !== undefined);
  try {
    await editor.addAltnames(wanted.filter((name) => !had.includes(name) && !waiting.includes(name)));
  } catch (error) {
    // The kernel keeps the names before the one that it refused.
    const { altnames = [] } = await editor.refresh();
    await editor.delAltnames(altnames.filter((name) => !had.includes(name)));
    throw error;
  }
  await editor.delAltnames(had.filter((name) => !wanted.includes(name)));
  return waiting;
}

/** Sends what does not depend on the link's master or namespace. Gives the fields that are left. */
async function changeInPlace(editor: Editor, { before, given, rest, expected }: CheckedChange): Promise<Fields> {
  // With no way to undo, there is nothing to gain from putting off what cannot be undone.
  if (!readsBack(editor.call)) await editor.setDown();
  await editor.changeSettings('data', given.data);
  if (!readsBack(editor.call)) return rest;
  const moves = given.netns !== undefined;
  const left = moves ? [...LEFT_BEHIND, 'name'] : ['master'];
  for (const fields of inSafeOrder(without(rest, left), before)) await editor.send(fields);
  await confirm(editor, moves ? expected.filter(({ nest }) => nest !== 'inet6') : expected);
  return select(rest, (key) => left.includes(key));
}

async function carryOut(editor: Editor, plan: CheckedChange): Promise<void> {
  const { given, there, expected } = plan;
  const { netns, newIndex, port, up } = given;
  const waitingAltnames = await replaceAltnames(editor, plan);
  const left = await changeInPlace(editor, plan);
  if (netns !== undefined) {
    await editor.move(there, without({ netns, newIndex, name: left.name }));
    editor.goesDown &&= up === false;
  }
  if (left.master !== undefined) await editor.setDown();
  await editor.send(editor.moved ? without(left, ['name']) : left);
  await editor.addAltnames(waitingAltnames);
  // A bond sets the MTU and address of a port that joins or leaves it.
  const ownFields = expected.filter(({ nest }) => nest !== 'data');
  if (editor.moved || !isEmpty(left)) await confirm(editor, ownFields);

  // A port gets its settings before it passes packets, but takes a state only once it is up.
  const raise = (): Promise<void> => editor.send(up === true ? { up } : {});
  const setsState = nestOf(given, 'port').state !== undefined;
  if (setsState) await raise();
  if (port !== undefined) {
    const expectedOfPort = await expectSettings(editor.call, await editor.refresh(), 'port', port);
    await editor.changeSettings('port', port);
    await confirm(editor, expectedOfPort);
  }
  if (!setsState) await raise();
  await editor.setDown();
}

/** Changes a link that has just been made, and that the caller removes if this fails. Gives it as it was. */
export async function finishLink(editor: Editor, fields: Fields): Promise<Link> {
  const plan = await planChange(editor, fields, true);
  await carryOut(editor, plan);
  return plan.before;
}

async function membershipAtRisk(
  { call }: Editor,
  { before, given, rest }: CheckedChange,
): Promise<Membership | undefined> {
  const mayLeave = before.portKind === 'bridge' && rest.master !== undefined && given.netns === undefined;
  if (!mayLeave || !readsBack(call)) return undefined;
  const { saveMembership } = require('./membership') as typeof import('./membership');
  return await saveMembership(call, before.index);
}

/** Makes the changes in an order that works. If one is refused, those before it are taken back. */
export async function applyChanges(call: Call, device: Device, fields: Fields): Promise<void> {
  const editor = new Editor(call, await inspect(call, device), device);
  // A move sets a link down too, which matters for the fields that are sent before it.
  const goesDown = fields.up === false || (fields.netns !== undefined && readsBack(call));
  editor.goesDown = goesDown && editor.present.up;
  const plan = await planChange(editor, fields, isListed(fields));
  const membership = await membershipAtRisk(editor, plan);
  try {
    await carryOut(editor, plan);
  } catch (error) {
    if (!readsBack(call)) throw error;
    const { undo } = require('./undo') as typeof import('./undo');
    const undone = !editor.moved && (await undo(editor, plan.before, fields, membership).catch(() => false));
    throw undone || 'maybeApplied' in (error as Error) ? error : maybeApplied(error as Error);
  }
}
