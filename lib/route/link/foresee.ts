// Refusals that are found before a change begins, because the kernel would give them too late to undo it.
import { badInput, type Fields, within } from '../../codec/internal';
import { type Call, type Device, hasCode, NetlinkError } from '../../core';
import { ERRNO } from '../../socket';
import { type Editor, inspect, type Inspected } from './editor';
import { linkKinds, portKinds } from './kinds';
import { nestOf } from './settings';

function refusal({ call, subject }: Editor, code: keyof typeof ERRNO, text: string): NetlinkError {
  return new NetlinkError({ operation: call.name, subject: String(subject), errno: -ERRNO[code], text });
}

/**
 * The kernel takes a port from its master before it asks the new one. An address is at stake too: a bridge that has
 * lost its last port has one of all zeros, which cannot be written back.
 */
async function checkMaster(editor: Editor, there: Call, { master, up, netns, address }: Fields): Promise<void> {
  const { present } = editor;
  const moves = netns !== undefined;
  const hasNothingToLose = present.master === undefined && !editor.goesDown && !moves && address === undefined;
  if (!master || hasNothingToLose) return;
  const { index, name, kind } = await inspect(there, master as Device);
  if (index === present.master && !moves) return;
  // A kind that is not built in may take ports with no table for them.
  const isBuiltIn = linkKinds.get(kind) !== undefined && linkKinds.get(kind)?.change !== 'given';
  if (kind === undefined || (isBuiltIn && !portKinds.get(kind) && !linkKinds.get(kind)?.takesPorts)) {
    throw refusal(editor, 'EOPNOTSUPP', `${name} takes no ports`);
  }
  if (kind === 'bridge' && present.kind === 'bridge') throw refusal(editor, 'ELOOP', 'a bridge cannot join a bridge');
  const staysUp = present.up && up !== false && !moves && present.portKind !== 'bond';
  if (kind === 'bond' && staysUp) throw refusal(editor, 'EPERM', 'a bond takes only ports that are down');
}

/** The kernel sets a port's switches first, and some of them discard what the port had. */
function checkRanges(editor: Editor, fields: Fields): void {
  for (const [key, [least, most]] of Object.entries(portKinds.get(fields.portKind)?.ranges ?? {})) {
    const value = nestOf(fields, 'port')[key] as number;
    if (value < least || value > most) throw refusal(editor, 'ERANGE', `port.${key} must be from ${least} to ${most}`);
  }
}

/** The kernel moves a link before it renames it, and a bridge that was once given an MTU never follows its ports again. */
async function checkName(editor: Editor, there: Call, { name, netns }: Fields): Promise<void> {
  if (name === undefined || (netns === undefined && name === editor.present.name)) return;
  let holder: Inspected;
  try {
    holder = await inspect(there, name as string);
  } catch (error) {
    if (hasCode(error, 'ENODEV')) return;
    throw error;
  }
  // The namespace may be the one that the link is in already.
  const isItself =
    holder.index === editor.present.index && (netns === undefined || holder.name === editor.present.name);
  if (!isItself) throw refusal(editor, 'EEXIST', `the namespace has a link named ${name}`);
}

/** A driver that cuts the MTU to fit a new lower device cannot be made to let go of that device again. */
async function checkLowerDevice({ call, present }: Editor, fields: Fields): Promise<void> {
  const overhead = linkKinds.get(present.kind)?.overhead;
  const { dev } = nestOf(fields, 'data');
  if (overhead === undefined || !dev || present.linkNetnsid !== undefined) return;
  const lower = await inspect(call, dev as Device);
  if (lower.index === nestOf(present, 'data').dev) return;
  const most = lower.mtu - overhead(nestOf(present, 'data'));
  if (((fields.mtu as number | undefined) ?? present.mtu) <= most) return;
  throw within('mtu', badInput(`must be given as at most ${most} for the link to stand on ${lower.name}`, RangeError));
}

/** Rejects if the change is bound to fail. `there` is the call for the namespace that the link ends up in. */
export async function foresee(editor: Editor, there: Call, fields: Fields): Promise<void> {
  await checkMaster(editor, there, fields);
  checkRanges(editor, fields);
  await checkName(editor, there, fields);
  await checkLowerDevice(editor, fields);
}
