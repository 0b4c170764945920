// Making sure that a new link is as it was asked for, and that its siblings stay as they are.
import type { Fields } from '../../codec/internal';
import { type Call, type Device, deviceIndex, list, NetlinkError, prepare, type Prepared } from '../../core';
import { ERRNO } from '../../socket';
import { isHexOnly } from '../kinds';
import { expectFields, expectSettings, repair, unmetBy, unmetError } from './confirm';
import { type Editor, readsBack } from './editor';
import { linkKinds } from './kinds';
import { create, dump } from './operations';
import { GROUPS, kindOf, nestOf } from './settings';

/** The shared settings that a new link is not given, and so would reset. */
function omittedShared(fields: Fields): string[] {
  const shared = linkKinds.get(fields.kind)?.shared ?? [];
  return shared.filter((key) => nestOf(fields, 'data')[key] === undefined);
}

/** Whether a link of this kind that is made with these fields is sure to have them, and to change no other link. */
export function isExact(kindName: unknown, fields: Fields): boolean {
  const kind = linkKinds.get(kindName);
  const isBuiltIn = kind !== undefined && kind.change !== 'given';
  const keys = expectFields(fields).map(({ key }) => key);
  if (isBuiltIn) keys.push(...Object.keys(nestOf(fields, 'data')));
  if (isBuiltIn && !kind.paired && fields.link) keys.push('link');
  // A bond gives a port its own MTU.
  if (fields.master && fields.mtu !== undefined) return false;
  return keys.every((key) => kind?.exact?.includes(key)) && omittedShared(fields).length === 0;
}

/** The request, with the shared settings that it leaves out taken from a link on the same lower device. */
export async function inheritSettings(call: Call, prepared: Prepared<Fields>): Promise<Prepared<Fields>> {
  const { input } = prepared;
  const omitted = omittedShared(input);
  if (omitted.length === 0 || !input.link || input.linkNetnsid !== undefined || !readsBack(call)) return prepared;
  const lower = await deviceIndex(call, input.link as Device);
  const isSibling = ({ index, link, linkNetnsid }: Fields): boolean =>
    index === lower || (link === lower && linkNetnsid === undefined);
  const [sibling] = await list(call, { ...dump, name: call.name }, { kind: input.kind as string }, { keep: isSibling });
  if (sibling === undefined) return prepared;
  const inherited = Object.fromEntries(omitted.map((key) => [key, nestOf(sibling, 'data')[key]]));
  return prepare(create, { ...input, data: { ...nestOf(input, 'data'), ...inherited } });
}

/** Gives a link that has just been read the fields that its creation left out, or rejects. */
export async function confirmNew(editor: Editor, fields: Fields): Promise<void> {
  const { call, present } = editor;
  const kind = linkKinds.get(present.kind);
  const takesLink = kind === undefined || kind.change === 'given' || kind.paired || kind.exact?.includes('link');
  if (fields.link && !takesLink && !present.link) throw unmetError(editor, { key: 'link', value: fields.link });
  const settings = await expectSettings(call, { kind: present.kind }, 'data', fields.data);
  const expected = [...settings, ...expectFields(fields)];
  // A link that ignores its address has that of its lower device, which setting it would change.
  const address = unmetBy(present, expected).find(({ nest, key }) => nest === undefined && key === 'address');
  if (address) throw unmetError(editor, address);
  await repair(editor, expected);
}

/** The fields of a listed link that no table explains, if it has any. */
export function untypedOf(fields: Fields): Fields | undefined {
  if (fields.operstate === undefined || fields.kind === undefined) return undefined;
  const groups = GROUPS.filter((group) => kindOf(fields, group) === undefined && isHexOnly(fields[group]));
  const untyped: Fields = Object.fromEntries(groups.map((group) => [group, nestOf(fields, group).unknown]));
  if (kindOf(fields, 'data') === undefined && typeof fields.link === 'number' && fields.link)
    untyped.link = fields.link;
  return Object.keys(untyped).length === 0 ? undefined : untyped;
}

/** Rejects unless the link lists those fields as they were. With no table, a setting cannot be told from a state. */
export async function confirmUntyped(editor: Editor, untyped: Fields): Promise<void> {
  const link = await editor.refresh();
  const found = { link: link.link, data: nestOf(link, 'data').unknown, port: nestOf(link, 'port').unknown } as Fields;
  const key = Object.keys(untyped).find((one) => String(untyped[one]).toLowerCase() !== String(found[one]));
  if (key === undefined) return;
  const kind = key === 'port' ? `the ports of a ${link.portKind}` : `the kind '${link.kind}'`;
  throw new NetlinkError({
    operation: editor.call.name,
    subject: String(editor.subject),
    errno: -ERRNO.EOPNOTSUPP,
    attribute: key,
    text: `the kernel does not take it back as it was listed, and there is no table for ${kind}; see registerLinkKind`,
  });
}
