// Why a command was refused. The kernel gives only an errno for a missing object or for another program's table.
import type { Fields } from '../codec/internal';
import type { Call } from '../core';
import { ERRNO } from '../socket';
import { orElse } from './answers';
import { partsOf } from './compile/commands';
import { NFT_MSG } from './constants';
import type { NftFamily } from './model/expressions';
import { dump, get, readSet } from './requests';
import { readSetType } from './set-type';
import * as M from './wire/messages';

/** Something that a command needs. The kind of a map is `'set'`, since the two share their names. */
interface NamedObject {
  readonly kind: string;
  readonly name: string;
}

interface CommandTable {
  readonly family: NftFamily;
  readonly table: string;
}

const isObjectKind = (kind: unknown): kind is M.ObjectKind => Object.hasOwn(M.OBJECT_TYPES, kind as string);

/** The verb of a command, with the kind and the fields of its object, and the table that it is in. */
function summaryOf(command: unknown): { verb: string; kind: string; fields: Fields; table: unknown } {
  const [verb, kind, body] = partsOf(command);
  const fields = (body ?? {}) as Fields;
  return { verb, kind: kind === 'map' ? 'set' : kind, fields, table: kind === 'table' ? fields.name : fields.table };
}

/** The chains, stateful objects and flowtables that statements or elements name. */
function* referencesIn(node: unknown): Generator<NamedObject> {
  if (typeof node !== 'object' || node === null) return;
  for (const [key, value] of Object.entries(node)) {
    // The `tunnel` of a header field is a protocol, not an object.
    if (key === 'payload') continue;
    if (typeof value !== 'string') yield* referencesIn(value);
    else if (key === 'target') yield { kind: 'chain', name: value };
    else if (key === 'flowtable') yield { kind: key, name: value.replace(/^@/, '') };
    else if (isObjectKind(key)) yield { kind: key, name: value };
  }
}

/** Whether an object exists after these commands, or `undefined` if they leave it as the kernel has it. */
function existsAfter(commands: readonly unknown[], place: CommandTable, wanted: NamedObject): boolean | undefined {
  for (const command of commands.toReversed()) {
    const { verb, kind, fields, table } = summaryOf(command);
    if (kind === 'ruleset' && (fields.family ?? place.family) === place.family) return false;
    if (fields.family !== place.family || table !== place.table || verb === 'flush') continue;
    const removes = verb === 'delete' || verb === 'destroy';
    if (kind === 'table' && removes) return false;
    if (kind !== wanted.kind) continue;
    if (verb === 'rename' && fields.newname === wanted.name) return true;
    if (fields.name === wanted.name) return !removes && verb !== 'rename';
  }
  return undefined;
}

function readObject(call: Call, { family, table }: CommandTable, { kind, name }: NamedObject): Promise<unknown> {
  const key = { family, table, name };
  if (isObjectKind(kind)) return get(call, NFT_MSG.GETOBJ, M.objectMessage, { ...key, kind });
  if (kind === 'table') return get(call, NFT_MSG.GETTABLE, M.tableMessage, { family, name });
  if (kind === 'chain') return get(call, NFT_MSG.GETCHAIN, M.chainMessage, key);
  return kind === 'set' ? readSet(call, key) : get(call, NFT_MSG.GETFLOWTABLE, M.flowtableMessage, key);
}

/** The stateful objects that the elements of a map name. */
async function mappedObjects(call: Call, commands: readonly unknown[], place: CommandTable): Promise<NamedObject[]> {
  const { fields } = summaryOf(commands.at(-1));
  if (!Array.isArray(fields.elem)) return [];
  const name = fields.name as string;
  const declared = commands.map(summaryOf).findLast((one) => one.fields.name === name && one.fields.map);
  const stored = declared ? undefined : await orElse(readSet(call, { ...place, name }), undefined);
  const kind = declared?.fields.map ?? (stored && readSetType(stored).data);
  if (!isObjectKind(kind)) return [];
  return fields.elem.flatMap((pair) => (Array.isArray(pair) ? [{ kind, name: String(pair[1]) }] : []));
}

/** Names the first thing that the last of the commands needs, and that does not exist by then. */
async function missingObject(call: Call, commands: readonly unknown[]): Promise<string | undefined> {
  const { verb, kind, fields, table } = summaryOf(commands.at(-1));
  if (typeof table !== 'string') return undefined;
  const place = { family: fields.family as NftFamily, table };
  const adds = ['restore', 'add', 'create', 'insert', 'replace'].includes(verb);
  const needed: NamedObject[] = adds && kind === 'table' ? [] : [{ kind: 'table', name: table }];
  if (typeof fields.chain === 'string') needed.push({ kind: 'chain', name: fields.chain });
  if (!adds && typeof fields.name === 'string' && kind !== 'element' && kind !== 'meter') {
    needed.push({ kind, name: fields.name });
  }
  const used = adds
    ? [...referencesIn([fields.expr, fields.elem]), ...(await mappedObjects(call, commands, place))]
    : [];
  const distinct = new Map([...needed, ...used].map((reference) => [`${reference.kind} ${reference.name}`, reference]));
  const earlier = commands.slice(0, -1);
  for (const reference of distinct.values()) {
    const exists = existsAfter(earlier, place, reference) ?? (await orElse(readObject(call, place, reference), false));
    if (exists) continue;
    if (reference.kind === 'table') return `there is no table ${place.family} ${table}`;
    return `there is no ${reference.kind} '${reference.name}' in table ${place.family} ${table}`;
  }
  return undefined;
}

/** Names the socket that owns the command's table, if one does. */
async function tableOwner(call: Call, command: unknown): Promise<string | undefined> {
  const { fields, table } = summaryOf(command);
  const tables = await dump(call, NFT_MSG.GETTABLE, M.tableMessage, { family: fields.family as NftFamily });
  const found = tables.find(({ name, handle }) => (table === undefined ? handle === fields.handle : name === table));
  if (found?.owner === undefined) return undefined;
  return `table ${found.family} ${found.name} is owned by the socket with port ${found.owner}, and only that may change it`;
}

/** Why the last of these commands failed with this negative errno, where a look can tell. */
export async function findCause(call: Call, commands: readonly unknown[], errno: number): Promise<string | undefined> {
  if (errno === -ERRNO.ENOENT) return missingObject(call, commands);
  return errno === -ERRNO.EPERM ? tableOwner(call, commands.at(-1)) : undefined;
}
