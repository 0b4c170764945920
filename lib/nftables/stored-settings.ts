// Reads the settings of the tables, chains and stateful objects that a transaction adds again.
import type { Call } from '../core';
import { memberKey, splitMemberKey } from './compile/kinds/existing';
import { objectSettings } from './compile/kinds/objects';
import type { ObjectSettings } from './compile/questions';
import { NFT_MSG } from './constants';
import type { NftName } from './model/objects';
import { dump, get } from './requests';
import * as M from './wire/messages';
import { rawObjectData } from './wire/raw';
import { unpackComment } from './wire/userdata';

/** The subject's name is a member's key. */
export async function readSettings(call: Call, { family, table, name: key }: NftName): Promise<ObjectSettings> {
  const [kind, name] = splitMemberKey(key);
  if (kind === 'table') {
    const { userdata } = await get(call, NFT_MSG.GETTABLE, M.tableMessage, { family, name });
    return { comment: unpackComment(userdata) };
  }
  if (kind === 'chain') {
    const { userdata, hook } = await get(call, NFT_MSG.GETCHAIN, M.chainMessage, { family, table, name });
    return { comment: unpackComment(userdata), hook: hook?.number, prio: hook?.prio };
  }
  const input = { family, table, name, kind: Number(kind) };
  const { userdata, data } = await get(call, NFT_MSG.GETOBJ, M.objectMessage, input);
  const { unknown, ...settings } = objectSettings(data);
  return {
    ...settings,
    comment: unpackComment(userdata),
    data: typeof unknown === 'string' ? rawObjectData(input.kind, unknown) : undefined,
  };
}

export async function readObjectKeys(call: Call, { family, table }: NftName): Promise<Map<number, string>> {
  const objects = await dump(call, NFT_MSG.GETOBJ, M.objectMessage, { family, table });
  const typeOf = (kind: M.WireObject['kind']): number => (typeof kind === 'number' ? kind : M.OBJECT_TYPES[kind]);
  return new Map(objects.map(({ handle, kind, name }) => [handle, memberKey(typeOf(kind), name)]));
}
